#include "commands/worst/words.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

/* A double holds no more decimals of a percentage near 100. */
enum { MOST_DECIMALS = 13 };
enum { MOST_NAMED_SPECS = 4 };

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

static const char *reason_of(const ngc_side_analysis *found) {
    static const char *const reasons[] = {
        [NGC_DOUBT_NO_DISTANCE] = "the search found no distance",
        [NGC_DOUBT_NOISE] = "the circuit has a source of noise, which no corner or distance covers",
        [NGC_DOUBT_NO_VALUE] = "some circuits give no value, and those count as failures",
        [NGC_DOUBT_OTHER_REGIONS] = "circuits also fail in other ways than at the corners found",
        [NGC_DOUBT_BOUNDED] = "with these uniform or two-point tolerances, a distance gives no probability",
        [NGC_DOUBT_UNFINISHED] = "the budget ended before random samples could confirm the distance"};
    const ngc_spec_evidence *evidence = &found->evidence;
    if (found->distance.refuted && evidence->doubt != NGC_DOUBT_NOISE)
        return reasons[NGC_DOUBT_OTHER_REGIONS];
    /* Two-point variables take no part in a distance, so where they alone fail it is 0 and has no plane. */
    if (evidence->doubt == NGC_DOUBT_NO_DISTANCE && found->distance.distance == 0)
        return reasons[NGC_DOUBT_BOUNDED];
    if (reasons[evidence->doubt])
        return reasons[evidence->doubt];
    if (!(fabs(evidence->shift) > evidence->scatter))
        return "the measure is not linear, and random circuits do not fail where the distance says";
    return (evidence->shift < 0) == (found->distance.distance > 0)
               ? "the measure is not linear, and random circuits fail more often than the distance says"
               : "the measure is not linear, and random circuits fail less often than the distance says";
}

static bool is_in_doubt(const ngc_side_result *side) {
    return side->found->evidence.basis == NGC_BASIS_DOUBTED ||
           side->found->evidence.basis == NGC_BASIS_SAMPLED;
}

void ngc_say_doubts(ngc_summary *summary, const ngc_side_result *sides, size_t count) {
    bool *said = NGC_NEW(bool, count);
    for (size_t s = 0; s < count; s++) {
        if (said[s] || !is_in_doubt(&sides[s]))
            continue;
        const char *reason = reason_of(sides[s].found);
        ngc_text specs = {0};
        size_t alike = 0;
        for (size_t other = s; other < count; other++) {
            if (!is_in_doubt(&sides[other]) || strcmp(reason_of(sides[other].found), reason) != 0)
                continue;
            said[other] = true;
            if (++alike > MOST_NAMED_SPECS)
                continue;
            ngc_text_add(&specs, alike > 1 ? ", " : "");
            ngc_add_spec(&specs, &sides[other]);
        }
        if (alike > MOST_NAMED_SPECS)
            ngc_text_printf(&specs, " and %zu more", alike - MOST_NAMED_SPECS);
        ngc_summary_line(summary, "%s: %s.", ngc_text_string(&specs), reason);
        ngc_text_free(&specs);
    }
    free(said);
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
