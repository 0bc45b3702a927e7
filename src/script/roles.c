/* Which measures are the author's results. One that is printed, stored or left unused is; one that only feeds
 * another is a helper; and one that repeats another's value is a copy. */
#include "script/trace.h"

#include <string.h>

static bool touches(const size_t *symbols, size_t count, size_t symbol) {
    for (size_t i = 0; i < count; i++)
        if (symbols[i] == symbol)
            return true;
    return false;
}

/* Whether a step after the one that records it reads the vector, before another gives it a new value. The
 * program holds only the steps that some measure needs. */
static bool feeds_another(const ngc_script *script, size_t record, const ngc_symbol *vector) {
    for (const ngc_script_step *step = script->steps + record + 1; step < script->steps + script->step_count;
         step++) {
        if (touches(step->reads, step->read_count, vector->id))
            return true;
        if (touches(step->writes, step->write_count, vector->id))
            break;
    }
    return false;
}

static bool is_stored(const ngc_candidate *candidate) {
    return strcmp(candidate->source, "array") == 0;
}

/* The hashes say that two values are computed alike, but see neither which draw nor which branch went in. */
static bool same_value(const ngc_candidate *a, const ngc_candidate *b) {
    const ngc_value *x = &a->symbol->value, *y = &b->symbol->value;
    return x->hash == y->hash && x->result == y->result && !x->random && !x->branched && !y->branched;
}

/* Among copies, the first that is printed under its own name leads, or else the first. */
static void find_copies(const ngc_candidate *const *candidates, size_t count, ngc_measure *measures) {
    for (int printed = 1; printed >= 0; printed--)
        for (size_t m = 0; m < count; m++) {
            if (measures[m].copy || candidates[m]->asked || candidates[m]->printed != printed)
                continue;
            for (size_t other = 0; other < count; other++)
                if (other != m && !measures[other].copy && !candidates[other]->asked &&
                    same_value(candidates[m], candidates[other])) {
                    measures[other].copy = true;
                    measures[other].original = m;
                    measures[m].helper &= measures[other].helper;
                    measures[other].helper = false;
                }
        }
}

void ngc_roles_mark(ngc_tracer *t, const ngc_candidate *const *candidates) {
    ngc_script *script = t->script;
    for (size_t i = 0; i < script->step_count; i++) {
        const ngc_script_step *step = &script->steps[i];
        if (step->kind != NGC_STEP_RECORD || step->index == NGC_NONE)
            continue;
        const ngc_candidate *candidate = candidates[step->index];
        script->measures[step->index].helper = !candidate->asked && !candidate->printed &&
                                               !is_stored(candidate) && candidate->vector &&
                                               feeds_another(script, i, candidate->vector);
    }
    find_copies(candidates, script->measure_count, script->measures);
}
