#include "report/measures.h"

#include "report/verdict.h"

#include <math.h>
#include <string.h>

const char *const ngc_side_keys[2] = {"min", "max"};

bool ngc_has_limit(const ngc_node *measure) {
    return ngc_get(ngc_get(measure, "min"), "limit") || ngc_get(ngc_get(measure, "max"), "limit");
}

bool ngc_is_minor(const ngc_node *measure) {
    return (ngc_as_bool(ngc_get(measure, "helper"), false) || ngc_get(measure, "copy_of")) &&
           !ngc_has_limit(measure);
}

/* How far a value lies beyond a measure's limits: negative where it meets them, -inf where there are none. */
static double excess(const ngc_node *measure, double value) {
    double low = ngc_as_number(ngc_get(ngc_get(measure, "min"), "limit"), -INFINITY);
    double high = ngc_as_number(ngc_get(ngc_get(measure, "max"), "limit"), INFINITY);
    return !ngc_has_limit(measure) ? -INFINITY : isnan(value) ? INFINITY : fmax(low - value, value - high);
}

/* Orders the members of a family: higher is worse. The corners of `yield` all lie on the limit, so there the
 * probability decides. */
static double badness(const ngc_node *report, const ngc_node *measure) {
    double worst = -INFINITY;
    for (size_t k = 0; k < NGC_COUNT(ngc_side_keys); k++) {
        const ngc_node *side = ngc_get(measure, ngc_side_keys[k]);
        const ngc_node *corner = ngc_get(side, ngc_get(side, "worst") ? "worst" : "worst_sample");
        const ngc_node *value = corner ? ngc_get(corner, "value") : ngc_get(measure, "nominal");
        if (!ngc_get(side, "limit"))
            continue;
        if (ngc_report_is(report, "yield"))
            worst = fmax(worst, ngc_as_number(ngc_get(ngc_get(side, "failure"), "probability"), 0));
        else
            worst = fmax(worst, ngc_get(side, "failed") && ngc_side_is_missed(report, side)
                                    ? INFINITY
                                    : excess(measure, ngc_as_number(value, NAN)));
    }
    return worst;
}

bool *ngc_shown_measures(const ngc_node *report) {
    const ngc_node *measures = ngc_get(report, "measures");
    bool *shown = NGC_NEW(bool, ngc_count(measures));
    ngc_map worst_members = {0};
    for (size_t m = 0; m < ngc_count(measures); m++) {
        const char *family = ngc_as_string(ngc_get(measures->items[m], "family"), NULL);
        size_t rival = 0;
        shown[m] = !ngc_is_minor(measures->items[m]);
        if (family && ngc_map_get(&worst_members, family, &rival)) {
            shown[m] = badness(report, measures->items[m]) > badness(report, measures->items[rival]);
            shown[rival] = !shown[m];
        }
        if (family && shown[m])
            ngc_map_put(&worst_members, family, m);
    }
    ngc_map_free(&worst_members);
    return shown;
}

ngc_corner_cell ngc_corner_cell_of(const ngc_node *report, const ngc_node *row, const ngc_node *measure) {
    const ngc_node *measures = ngc_get(report, "measures"), *values = ngc_get(row, "values");
    const char *family = ngc_as_string(ngc_get(measure, "family"), NULL);
    ngc_corner_cell cell = {measure, ngc_as_number(ngc_get(values, measure->key), NAN)};
    for (size_t m = 0; family && m < measures->count; m++) {
        const ngc_node *member = measures->items[m];
        double value = ngc_as_number(ngc_get(values, member->key), NAN);
        if (strcmp(ngc_as_string(ngc_get(member, "family"), ""), family) == 0 &&
            excess(member, value) > excess(cell.measure, cell.value))
            cell = (ngc_corner_cell){member, value};
    }
    cell.missed = excess(cell.measure, cell.value) > 0;
    return cell;
}

char *ngc_member_name(const ngc_node *measure) {
    if (!ngc_get(measure, "family"))
        return ngc_strdup("");
    const char *open = strchr(measure->key, '(');
    return open ? ngc_strndup(open + 1, strcspn(open + 1, ")")) : ngc_strdup(measure->key);
}
