/* Which steps each measure needs: a backward slice over the symbols that steps read and write.
 *
 * Outside blocks a write ends the need for earlier ones. Inside, it may not happen, or happen again, so the
 * block is walked until nothing is added. */
#include "script/program.h"

#include <string.h>

#define MAX_WORK 200000000

typedef struct slicer {
    const ngc_script *script;
    bool *live;   /* [symbols] */
    bool *needed; /* [steps] */
    size_t *open; /* [steps] room for the ENDs of open blocks */
    size_t work;
} slicer;

static bool writes_live(const slicer *s, const ngc_script_step *step) {
    for (size_t i = 0; i < step->write_count; i++)
        if (s->live[step->writes[i]])
            return true;
    return step->kind == NGC_STEP_SETTING;
}

static bool need(slicer *s, size_t index) {
    const ngc_script_step *step = &s->script->steps[index];
    bool added = !s->needed[index];
    s->needed[index] = true;
    s->work += step->read_count;
    for (size_t i = 0; i < step->read_count; i++)
        s->live[step->reads[i]] = true;
    return added;
}

/* One pass over the block that ends at `end`. An END is needed once anything in its block is. */
static bool sweep_block(slicer *s, size_t end) {
    const ngc_script_step *steps = s->script->steps;
    size_t depth = 0;
    bool added = false;
    for (size_t i = end + 1; i-- > steps[end].jump;) {
        ngc_step_kind kind = steps[i].kind;
        if (kind == NGC_STEP_END)
            s->open[depth++] = i;
        bool wanted = kind == NGC_STEP_BREAK ? s->needed[steps[i].jump]
                      : kind >= NGC_STEP_IF  ? s->needed[s->open[depth - 1]]
                                             : writes_live(s, &steps[i]);
        if (wanted && need(s, i)) {
            added = true;
            for (size_t k = 0; k < depth; k++)
                s->needed[s->open[k]] = true;
        }
        depth -= kind == NGC_STEP_IF || kind == NGC_STEP_LOOP;
    }
    s->work += 2 * (end - steps[end].jump);
    return added && s->work <= MAX_WORK;
}

static void slice(slicer *s, size_t record) {
    const ngc_script_step *steps = s->script->steps;
    memset(s->live, 0, s->script->symbol_count * sizeof *s->live);
    memset(s->needed, 0, s->script->step_count * sizeof *s->needed);
    s->live[steps[record].writes[0]] = true;
    for (size_t i = record + 1; i-- > 0;) {
        if (steps[i].kind == NGC_STEP_END) {
            while (sweep_block(s, i))
                continue;
            i = steps[i].jump;
        } else if (writes_live(s, &steps[i])) {
            for (size_t k = 0; k < steps[i].write_count; k++)
                s->live[steps[i].writes[k]] = false;
            need(s, i);
        }
    }
}

/* The group of the measures that need the analyses of this slice. */
static size_t group_of(const slicer *s, ngc_map *groups, size_t *count) {
    ngc_text analyses = {0};
    for (size_t i = 0; i < s->script->step_count; i++)
        if (s->needed[i] && s->script->steps[i].kind == NGC_STEP_ANALYSIS)
            ngc_text_printf(&analyses, "%zu ", i);
    size_t group = *count;
    if (!ngc_map_get(groups, ngc_text_string(&analyses), &group))
        ngc_map_put(groups, ngc_text_string(&analyses), (*count)++);
    ngc_text_free(&analyses);
    return group;
}

bool ngc_program_slice(ngc_script *script) {
    ngc_script_step *steps = script->steps;
    slicer s = {script, NGC_NEW(bool, script->symbol_count + 1), NGC_NEW(bool, script->step_count + 1),
                NGC_NEW(size_t, script->step_count + 1)};
    ngc_map groups = {0};
    ngc_program_link(steps, script->step_count);
    for (size_t r = 0; r < script->step_count && s.work <= MAX_WORK; r++) {
        if (steps[r].kind != NGC_STEP_RECORD || steps[r].index == NGC_NONE)
            continue;
        slice(&s, r);
        size_t group = script->measures[steps[r].index].group = group_of(&s, &groups, &script->group_count);
        for (size_t i = 0; i <= r; i++) {
            if (s.needed[i] && !steps[i].groups)
                steps[i].groups =
                    ngc_arena_alloc(&script->arena, script->measure_count / 64 + 1, sizeof(uint64_t));
            if (s.needed[i])
                steps[i].groups[group / 64] |= UINT64_C(1) << group % 64;
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < script->step_count; i++)
        if (steps[i].groups)
            steps[kept++] = steps[i];
    script->step_count = kept;
    ngc_program_link(steps, kept);
    ngc_map_free(&groups);
    free(s.live);
    free(s.needed);
    free(s.open);
    return s.work <= MAX_WORK;
}
