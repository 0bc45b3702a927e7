/* From the limits that the user typed to specs: each finds its measure, takes that one's unit, and is held
 * against the values that the measure has. */
#include "base/number.h"
#include "base/quantity.h"
#include "commands/commands.h"
#include "commands/open/parts.h"
#include "commands/run_state.h"
#include "script/words.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A wrong suffix is a factor of 1000, of which a real margin may take up three. */
#define ABSURD 300.0
enum { MOST_NAMED = 30 };

static size_t index_of(const ngc_space *space, const char *name) {
    for (size_t m = 0; m < space->measure_count; m++)
        if (strcasecmp(space->measures[m].name, name) == 0)
            return m;
    return NGC_ABSENT;
}

/* Whether --only has taken a measure out of the run. Offers all such names to `nearest`, unless it is NULL.
 */
static bool is_left_out(const ngc_run *run, const char *name, ngc_suggestion *nearest) {
    for (size_t b = 0; run->problem && b < ngc_problem_bench_count(run->problem); b++) {
        const ngc_node *names = ngc_script_left_out(ngc_problem_bench(run->problem, b)->script);
        for (size_t i = 0; i < ngc_count(names); i++) {
            if (strcasecmp(names->items[i]->string, name) == 0)
                return true;
            if (nearest)
                ngc_suggest(nearest, names->items[i]->string);
        }
    }
    return false;
}

static ngc_status refuse_name(const ngc_run *run, const ngc_space *space, const char *name, ngc_place place,
                              ngc_error *error) {
    ngc_suggestion nearest = {.word = name};
    ngc_text known = {0};
    is_left_out(run, name, &nearest);
    for (size_t m = 0; m < space->measure_count; m++) {
        ngc_suggest(&nearest, space->measures[m].name);
        if (m < MOST_NAMED)
            ngc_text_printf(&known, "%s%s", m ? ", " : "", space->measures[m].name);
    }
    ngc_status status = ngc_get(run->study->root, "only")
                            ? ngc_fail_at(error, place, "unknown measure '%s'%s", name, nearest.hint)
                            : ngc_fail_at(error, place, "unknown measure '%s'%s (the measures are: %s%s)",
                                          name, nearest.hint, known.length ? known.data : "none",
                                          space->measure_count > MOST_NAMED ? ", ..." : "");
    ngc_text_free(&known);
    return status;
}

static bool is_formula(const ngc_study *study, const char *name) {
    const ngc_node *formulas = ngc_get(study->root, "formulas");
    for (size_t i = 0; i < ngc_count(formulas); i++)
        if (formulas->items[i]->key && strcasecmp(formulas->items[i]->key, name) == 0)
            return true;
    return false;
}

/* Whether --from brought what stands at this place. */
static bool is_inherited(const ngc_run *run, ngc_place place) {
    const ngc_saved_result *earlier = run->state->request->earlier;
    return earlier && earlier->path && place.file && strcmp(place.file, earlier->path) == 0;
}

static ngc_status apply_units(ngc_run *run, const ngc_study *study, ngc_space *space, ngc_error *error) {
    const ngc_node *units = ngc_get(study->root, "units");
    ngc_measure *measures = ngc_arena_alloc(&run->state->arena, space->measure_count, sizeof *measures);
    for (size_t m = 0; m < space->measure_count; m++)
        measures[m] = space->measures[m];
    space->measures = measures;
    for (size_t i = 0; i < ngc_count(units); i++) {
        const ngc_node *unit = units->items[i];
        size_t m = index_of(space, unit->key);
        if (m != NGC_ABSENT)
            measures[m].unit = unit->string;
        else if (!is_formula(study, unit->key) && !is_left_out(run, unit->key, NULL) &&
                 !is_inherited(run, unit->place))
            return refuse_name(run, space, unit->key, unit->place, error);
    }
    return NGC_OK;
}

static ngc_status check_only(const ngc_run *run, const ngc_study *study, const ngc_space *space,
                             ngc_error *error) {
    for (size_t i = 0; i < study->only_count; i++) {
        size_t m = 0;
        while (m < space->measure_count && !ngc_name_matches(study->only[i], space->measures[m].name))
            m++;
        if (m == space->measure_count)
            return refuse_name(run, space, study->only[i], ngc_study_place(study, "only"), error);
    }
    return NGC_OK;
}

static ngc_status convert(const ngc_limit *limit, const ngc_measure *measure, double *value,
                          ngc_error *error) {
    ngc_quantity typed;
    if (ngc_quantity_read(limit->written, &typed) && ngc_quantity_convert(&typed, measure->unit, value))
        return NGC_OK;
    if (measure->family)
        return ngc_fail_at(error, limit->place, "a saturation margin is in V, and %s is not", limit->written);
    return ngc_fail_at(error, limit->place,
                       "'%s' is in %s, and its limit %s is not; write the limit in %s. If the measure's "
                       "numbers are really in "
                       "another unit, name it with --unit %s=UNIT, which does not convert them",
                       measure->name, measure->unit, limit->written, measure->unit, measure->name);
}

static bool has_spec(const ngc_run *run, size_t measure, ngc_side side) {
    for (size_t s = 0; s < run->spec_count; s++)
        if (run->specs[s].measure == measure && run->specs[s].side == side)
            return true;
    return false;
}

/* One spec for each transistor, unless the user has given it its own. */
static ngc_status add_margins(ngc_run *run, const ngc_study *study, const ngc_space *space, ngc_spec *specs,
                              ngc_error *error) {
    for (size_t i = 0; i < study->saturation_count; i++) {
        const ngc_limit *limit = &study->saturations[i];
        const char *family = ngc_saturation_family(limit, &run->state->arena);
        for (size_t m = 0; m < space->measure_count; m++) {
            const ngc_measure *measure = &space->measures[m];
            if (!measure->family || strcmp(measure->family, family) != 0 || has_spec(run, m, NGC_SIDE_MIN))
                continue;
            specs[run->spec_count] = (ngc_spec){m, NGC_SIDE_MIN};
            NGC_TRY(convert(limit, measure, &specs[run->spec_count++].limit, error));
        }
    }
    return NGC_OK;
}

static ngc_status pass_over(ngc_run *run, const ngc_study *study, const ngc_space *space,
                            const ngc_limit *limit, ngc_text *unchecked, ngc_error *error) {
    if (is_left_out(run, limit->measure, NULL)) {
        const char *item = ngc_arena_printf(&run->state->arena, ", %s,", limit->measure);
        if (!strstr(ngc_text_string(unchecked), item))
            ngc_text_add(unchecked, unchecked->length ? item + 1 : item);
    } else if (is_inherited(run, limit->place)) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the earlier run's spec on '%s' is left out: there is no such measure now",
                     limit->measure);
    } else if (!is_formula(study, limit->measure)) {
        return refuse_name(run, space, limit->measure, limit->place, error);
    } else if (run->state->command != &ngc_bounds_command) {
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, limit->place,
                     "only bounds checks the limit on the formula '%s'", limit->measure);
    }
    return NGC_OK;
}

ngc_status ngc_limits_resolve(ngc_run *run, const ngc_study *study, ngc_space *space, ngc_error *error) {
    NGC_TRY(check_only(run, study, space, error));
    NGC_TRY(apply_units(run, study, space, error));
    ngc_spec *specs =
        ngc_arena_alloc(&run->state->arena, study->limit_count + space->measure_count, sizeof *specs);
    run->specs = specs;
    ngc_text unchecked = {0};
    ngc_status status = NGC_OK;
    for (size_t i = 0; i < study->limit_count && status == NGC_OK; i++) {
        const ngc_limit *limit = &study->limits[i];
        size_t m = index_of(space, limit->measure);
        if (m == NGC_ABSENT) {
            status = pass_over(run, study, space, limit, &unchecked, error);
            continue;
        }
        specs[run->spec_count] = (ngc_spec){m, limit->side};
        status = convert(limit, &space->measures[m], &specs[run->spec_count++].limit, error);
    }
    if (unchecked.length)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, ngc_study_place(study, "only"),
                     "the specs on %.*s are not checked", (int)unchecked.length - 3, unchecked.data + 2);
    ngc_text_free(&unchecked);
    return status == NGC_OK ? add_margins(run, study, space, specs, error) : status;
}

/* A limit, with what the run knows of it. */
typedef struct typed_limit {
    const ngc_limit *limit;
    const ngc_measure *measure;
    size_t index; /* of the measure */
    ngc_quantity typed;
    double value, nominal;
} typed_limit;

static bool read_limit(const ngc_run *run, const ngc_limit *limit, typed_limit *read) {
    const ngc_session *session = &run->state->session;
    const ngc_space *space = session->engine.evaluator.space;
    size_t m = index_of(space, limit->measure);
    if (m == NGC_ABSENT)
        return false;
    *read = (typed_limit){limit, &space->measures[m], m, .nominal = session->nominal_values[m]};
    return ngc_quantity_read(limit->written, &read->typed) &&
           ngc_quantity_convert(&read->typed, read->measure->unit, &read->value) && read->value != 0;
}

/* A small nominal value may be an offset's zero, which says nothing of its limit. But no current, time or
 * power of a circuit is limited to whole amperes, seconds or watts while it is millionths of one. */
static bool is_absurd_at_nominal(const typed_limit *read) {
    const char *unit = read->measure->unit ? read->measure->unit : "";
    bool has_scale = strcmp(unit, "Hz") == 0 || (ngc_is_listed(unit, "A s W J F") && fabs(read->value) >= 1);
    bool logarithmic = ngc_starts_with(unit, "dB") || ngc_is_listed(unit, "deg degC");
    return !logarithmic &&
           (fabs(read->nominal) > ABSURD * fabs(read->value) ||
            (has_scale && read->nominal != 0 && fabs(read->value) > ABSURD * fabs(read->nominal)));
}

static void warn_of_absurd(ngc_run *run, const typed_limit *read, const char *what, double value) {
    const ngc_measure *measure = read->measure;
    ngc_note_add(&run->notes, NGC_NOTE_WARNING, read->limit->place,
                 "the limit of '%s' is %s, but %s %s; check the limit's suffix", measure->name,
                 ngc_quantity_text(read->value, 4, measure->unit).text, what,
                 ngc_quantity_text(value, 4, measure->unit).text);
}

ngc_status ngc_limits_check_nominal(ngc_run *run, const ngc_study *study, ngc_error *error) {
    typed_limit read;
    for (size_t i = 0; i < study->limit_count; i++) {
        if (!read_limit(run, &study->limits[i], &read))
            continue;
        char *doubt = ngc_quantity_doubt(&read.typed, read.value, read.nominal, read.measure->unit);
        if (doubt) {
            ngc_status status =
                ngc_fail_at(error, read.limit->place, "'%s' is %s at nominal, far from its limit %s. %s",
                            read.measure->name, ngc_quantity_text(read.nominal, 4, read.measure->unit).text,
                            read.limit->written, doubt);
            free(doubt);
            return status;
        }
        if (is_absurd_at_nominal(&read))
            warn_of_absurd(run, &read, "its nominal value is", read.nominal);
    }
    return NGC_OK;
}

/* A logic low of nanovolts is rightly limited to 0.4 V, and an error of next to nothing to 1 %. */
static bool may_be_far_below(const typed_limit *read) {
    const char *unit = read->measure->unit;
    return read->typed.share || ((!unit || strcmp(unit, "V") == 0) && fabs(read->value) <= 1) ||
           (unit && (ngc_starts_with(unit, "dB") || ngc_is_listed(unit, "% deg degC")));
}

void ngc_limits_check_seen(ngc_run *run, const ngc_study *study, const double *largest) {
    typed_limit read;
    for (size_t i = 0; i < study->limit_count; i++) {
        if (!read_limit(run, &study->limits[i], &read) || is_absurd_at_nominal(&read))
            continue;
        double most = largest[read.index];
        char *doubt =
            read.typed.share ? ngc_quantity_doubt(&read.typed, read.value, most, read.measure->unit) : NULL;
        if (doubt)
            ngc_note_add(&run->notes, NGC_NOTE_WARNING, read.limit->place, "'%s' reaches %s. %s",
                         read.measure->name, ngc_engineering(most, 4).text, doubt);
        else if (most > 0 && fabs(read.value) > ABSURD * most && !may_be_far_below(&read))
            warn_of_absurd(run, &read, "in this run it never exceeds", most);
        free(doubt);
    }
}
