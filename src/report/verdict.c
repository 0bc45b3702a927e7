#include "report/verdict.h"

#include "base/normal.h"
#include "report/measures.h"

#include <math.h>
#include <string.h>

enum { MOST_NAMED = 5 };

bool ngc_report_is(const ngc_node *report, const char *command) {
    return strcmp(ngc_as_string(ngc_get(report, "command"), ""), command) == 0;
}

bool ngc_report_judges_corners(const ngc_node *report) {
    return ngc_report_is(report, "worst") || ngc_report_is(report, "size") ||
           ngc_report_is(report, "corners");
}

bool ngc_corners_are_samples(const ngc_node *report) {
    return ngc_report_is(report, "mc") ||
           (ngc_report_is(report, "corners") && ngc_report_is(ngc_get(report, "from"), "mc"));
}

bool ngc_side_is_missed(const ngc_node *report, const ngc_node *side) {
    const ngc_node *failure = ngc_get(side, "failure");
    if (ngc_get(side, "met") || ngc_report_judges_corners(report))
        return !ngc_as_bool(ngc_get(side, "met"), true);
    if (ngc_get(report, "min_yield"))
        return 1 - ngc_as_number(ngc_get(failure, "probability"), ngc_get_number(failure, "high")) <
               ngc_get_number(report, "min_yield");
    if (ngc_report_is(report, "yield"))
        return ngc_get_number(failure, "probability") > ngc_normal_cdf(-ngc_get_number(report, "sigma"));
    return ngc_get_number(failure, "count") > 0;
}

/* Appends the measures that miss a spec, and returns the number of specs. A family is named once. */
static size_t add_missed(const ngc_node *report, ngc_text *out) {
    const ngc_node *measures = ngc_get(report, "measures");
    ngc_map named = {0};
    size_t specs = 0, missed = 0;
    for (size_t i = 0; i < NGC_COUNT(ngc_side_keys) * ngc_count(measures); i++) {
        const ngc_node *measure = measures->items[i / 2], *side = ngc_get(measure, ngc_side_keys[i % 2]);
        const char *name = ngc_as_string(ngc_get(measure, "family"), measure->key);
        if (isnan(ngc_get_number(side, "limit")))
            continue;
        specs++;
        if (!ngc_side_is_missed(report, side) || ngc_map_get(&named, name, NULL))
            continue;
        ngc_map_put(&named, name, 0);
        if (++missed <= MOST_NAMED)
            ngc_text_printf(out, "%s%s", missed > 1 ? ", " : "", name);
    }
    if (missed > MOST_NAMED)
        ngc_text_printf(out, " and %zu more", missed - MOST_NAMED);
    ngc_map_free(&named);
    return specs;
}

static ngc_tone say(ngc_text *out, ngc_tone tone, const char *words, const char *missed) {
    ngc_text_printf(out, "%s%s%s", words, missed[0] ? ": " : "", missed);
    return tone;
}

static ngc_tone judge_campaign(const ngc_node *report, ngc_text *out) {
    const ngc_node *analyses = ngc_get(report, "campaign");
    double status = ngc_get_number(report, "exit_status");
    ngc_text names = {0};
    for (size_t i = 0; i < ngc_count(analyses) && status > 0; i++)
        if ((ngc_get_number(analyses->items[i], "exit_status") > 1) == (status > 1) &&
            ngc_get_number(analyses->items[i], "exit_status") > 0)
            ngc_text_printf(&names, "%s%s", names.length ? ", " : "", analyses->items[i]->key);
    ngc_tone tone = status > 1    ? say(out, NGC_TONE_DOUBT, "No trustworthy result", ngc_text_string(&names))
                    : status == 1 ? say(out, NGC_TONE_BAD, "An analysis fails", ngc_text_string(&names))
                                  : say(out, NGC_TONE_GOOD, "Every analysis ran, and none fails", "");
    ngc_text_free(&names);
    return tone;
}

static ngc_tone judge_finished(const ngc_node *report, size_t specs, const char *missed, ngc_text *out) {
    const ngc_node *yield = ngc_get(report, "yield");
    bool at_corners = ngc_report_judges_corners(report), required = ngc_get(report, "min_yield") && yield;
    double failures = ngc_get_number(ngc_get(yield, "failure"), "count");
    double samples = ngc_get_number(ngc_get(report, "sampling"), "samples");
    if (ngc_get_number(report, "exit_status") == 1)
        return say(out, NGC_TONE_BAD,
                   yield && !(at_corners && missed[0]) && required ? "The yield is too low"
                                                                   : "A spec is missed",
                   missed);
    if (at_corners && specs > 0)
        return say(out, NGC_TONE_GOOD,
                   ngc_report_is(report, "corners") ? "Every spec is met at these corners"
                                                    : "Every spec is met",
                   "");
    if (required)
        return say(out, NGC_TONE_GOOD, "The yield is met", "");
    if (ngc_report_is(report, "mc") && failures > 0) {
        ngc_text_printf(out, "%.0f of %.0f samples %s", failures, samples, failures > 1 ? "fail" : "fails");
        return say(out, NGC_TONE_BAD, "", missed);
    }
    if (ngc_report_is(report, "yield") && missed[0]) {
        ngc_text_printf(out, "The yield is under %g sigma", ngc_get_number(report, "sigma"));
        return say(out, NGC_TONE_BAD, "", missed);
    }
    if (ngc_report_is(report, "mc") && specs > 0) {
        ngc_text_printf(out, "None of %.0f samples fails", samples);
        return NGC_TONE_GOOD;
    }
    return say(out, NGC_TONE_PLAIN,
               yield && specs > 0 ? "Finished; give --min-yield to have the yield judged"
               : at_corners       ? "Finished; there is no spec to check"
                                  : "Finished",
               "");
}

ngc_tone ngc_report_verdict(const ngc_node *report, ngc_text *out) {
    if (strcmp(ngc_as_string(ngc_get(report, "status"), ""), "partial") == 0)
        return say(out, NGC_TONE_DOUBT, "Partial: the run was stopped", "");
    if (ngc_report_is(report, "campaign"))
        return judge_campaign(report, out);
    if (ngc_get_number(report, "exit_status") > 1)
        return say(out, NGC_TONE_DOUBT, "No trustworthy result", "");
    if (isnan(ngc_get_number(report, "exit_status")))
        return say(out, NGC_TONE_PLAIN, "Unfinished", "");
    ngc_text missed = {0};
    size_t specs = add_missed(report, &missed);
    ngc_tone tone = judge_finished(report, specs, ngc_text_string(&missed), out);
    ngc_text_free(&missed);
    return tone;
}
