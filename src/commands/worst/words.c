#include "commands/worst/words.h"

#include "base/number.h"

#include <math.h>

/* A double holds no more decimals of a percentage near 100. */
enum { MOST_DECIMALS = 13 };

void ngc_add_operating(ngc_text *text, const ngc_run *run, const double *point) {
    ngc_node *operating = ngc_node_new(NGC_NODE_MAP);
    ngc_run_operating(run, point, operating);
    for (size_t j = 0; j < operating->count; j++) {
        const ngc_node *item = operating->items[j];
        ngc_text_printf(text, "%s%s=%s", j ? " " : "", item->key,
                        item->kind == NGC_NODE_STRING ? item->string : ngc_engineering(item->number, 4).text);
    }
    ngc_node_free(operating);
}

void ngc_add_spec(ngc_text *text, const ngc_side_result *side) {
    const ngc_spec *spec = &side->found->spec;
    ngc_text_printf(text, "%s %s %s", side->name,
                    spec->side == NGC_SIDE_MIN ? ">=" : "<=", ngc_engineering(spec->limit, 5).text);
}

static void add_curvature(ngc_text *text, const ngc_side_analysis *found) {
    const ngc_spec_evidence *evidence = &found->evidence;
    /* A shift far beyond the distance itself says only that the measure is no plane. */
    double shift = fabs(evidence->shift), distance = found->distance.distance;
    if (distance > 0 && shift > 0.05 && shift < distance && shift > evidence->scatter / 2)
        ngc_text_printf(text, "random circuits reach the limit about %.1f sigma %s than the distance says",
                        shift, evidence->shift < 0 ? "sooner" : "later");
    else
        ngc_text_add(text, "random circuits do not reach the limit where the distance says");
}

void ngc_add_doubt(ngc_text *text, const ngc_side_result *side) {
    static const char *const reasons[] = {
        [NGC_DOUBT_NO_DISTANCE] = "the search found no distance",
        [NGC_DOUBT_NO_VALUE] = "some circuits give no value, and those count as failures",
        [NGC_DOUBT_OTHER_REGIONS] = "circuits also fail in other ways than at the corners found",
        [NGC_DOUBT_BOUNDED] = "with these uniform or two-point tolerances, a distance gives no probability",
        [NGC_DOUBT_UNFINISHED] = "the budget ended before random samples could confirm the distance"};
    ngc_add_spec(text, side);
    ngc_text_add(text, ": ");
    if (reasons[side->found->evidence.doubt])
        ngc_text_add(text, reasons[side->found->evidence.doubt]);
    else
        add_curvature(text, side->found);
}

/* The decimals that show the first digit of `size`. */
static int decimals_for(double size) {
    return size > 0 ? (int)fmax(ceil(-log10(size)), 0) : 0;
}

void ngc_add_lower_bound(ngc_text *text, double yield) {
    double percent = fmin(100 * yield, 100 - pow(10, -MOST_DECIMALS));
    int decimals = (int)fmin(decimals_for(100 - percent), MOST_DECIMALS);
    ngc_text_printf(text, "%.*f %%", decimals, floor(percent * pow(10, decimals)) / pow(10, decimals));
}

void ngc_add_yield_interval(ngc_text *text, ngc_probability yield) {
    double value = 100 * yield.value, low = 100 * yield.low, high = 100 * yield.high;
    if (high < 0.01 && high > 0) {
        ngc_text_printf(text, "%.1g %% (%.1g %% to %.1g %%)", value, low, high);
        return;
    }
    int decimals = (int)fmin(fmax(decimals_for(high - low), decimals_for(100 - value)), MOST_DECIMALS);
    if (decimals > decimals_for(high - low) + 1) { /* the interval is too wide to say more than its end */
        ngc_text_add(text, "above ");
        ngc_add_lower_bound(text, yield.low);
        return;
    }
    if (100 - high > 0 && decimals_for(100 - high) == decimals + 1 && decimals < MOST_DECIMALS)
        decimals++; /* so that an end short of 100 % is not shown as that */
    double unit = pow(10, -decimals);
    ngc_text_printf(text, "%.*f %% (%.*f %% to %.*f %%)", decimals, value, decimals, unit * floor(low / unit),
                    decimals, fmin(unit * ceil(high / unit), 100));
}

void ngc_add_percent(ngc_text *text, double yield) {
    if (yield < 0.9)
        ngc_text_printf(text, "%.3g %%", 100 * yield);
    else
        ngc_text_printf(text, "%.*f %%", (int)fmin(decimals_for(1 - yield), MOST_DECIMALS), 100 * yield);
}

void ngc_add_probability(ngc_text *text, double probability, int digits) {
    if (isnan(probability))
        ngc_text_add(text, "-");
    else if (probability < 1 && 1 - probability < 0.5 * pow(10, -digits))
        ngc_text_printf(text, "1-%.*e", digits - 1, 1 - probability);
    else if (probability < 0.01 && probability > 0)
        ngc_text_printf(text, "%.*e", digits - 1, probability);
    else
        ngc_text_printf(text, "%.*g", digits, probability);
}
