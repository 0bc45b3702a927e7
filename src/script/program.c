#include "script/program.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* ngspice copies commands and words into buffers of 1024 and 512 bytes. A hole takes up to 24. */
#define MAX_COMMAND 1000
#define MAX_NAME 200

bool ngc_hole_find(const char *text, ngc_script_hole *hole) {
    hole->start = strchr(text, NGC_HOLE_OPEN);
    if (!hole->start || !hole->start[1])
        return false;
    char *end = NULL;
    hole->kind = (ngc_hole_kind)hole->start[1];
    hole->index = strtoull(hole->start + 2, &end, 10);
    hole->end = end + 1;
    return *end == NGC_HOLE_CLOSE;
}

bool ngc_is_inert(const char *text) {
    bool quoted = false;
    size_t length = 0, name = 0;
    for (const char *c = text; *c; c++) {
        ngc_script_hole hole;
        size_t size = 1;
        if (*c == NGC_HOLE_OPEN && ngc_hole_find(c, &hole)) {
            c = hole.end - 1;
            size = 24;
        } else if (*c == '"') {
            quoted = !quoted;
        } else if ((unsigned char)*c < ' ' || strchr("`;$\\'{}~", *c) || (!quoted && strchr("<>&", *c))) {
            return false;
        }
        length += size;
        name = !quoted && *c == ' ' ? 0 : name + size;
        if (name > MAX_NAME)
            return false;
    }
    return !quoted && length <= MAX_COMMAND;
}

size_t ngc_program_mask_words(const ngc_script *script) {
    return script->group_count / 64 + 1;
}

void ngc_program_mask(const ngc_script *script, const bool *wanted, uint64_t *mask) {
    memset(mask, 0, ngc_program_mask_words(script) * sizeof *mask);
    for (size_t m = 0; m < script->measure_count; m++)
        if (!wanted || wanted[m])
            mask[script->measures[m].group / 64] |= UINT64_C(1) << script->measures[m].group % 64;
}

bool ngc_step_needed(const ngc_script *script, const ngc_script_step *step, const uint64_t *mask) {
    for (size_t w = 0; w < ngc_program_mask_words(script); w++)
        if (step->groups[w] & mask[w])
            return true;
    return false;
}

/* The loop that a BREAK leaves, among the open blocks. */
static size_t loop_left(const ngc_script_step *steps, const size_t *open, size_t depth, size_t levels) {
    while (depth-- > 0)
        if (steps[open[depth]].kind == NGC_STEP_LOOP && --levels == 0)
            return open[depth];
    return NGC_NONE;
}

bool ngc_program_link(ngc_script_step *steps, size_t count) {
    size_t *open = NGC_NEW(size_t, count + 1);
    size_t depth = 0;
    bool nested = true;
    for (size_t i = 0; i < count && nested; i++) {
        ngc_script_step *step = &steps[i];
        step->outer = NGC_NONE;
        if (step->kind == NGC_STEP_IF || step->kind == NGC_STEP_LOOP) {
            open[depth++] = i;
            step->jump = i;
        } else if (step->kind == NGC_STEP_BREAK) {
            step->jump = loop_left(steps, open, depth, step->index);
            nested = step->jump != NGC_NONE;
        } else if (step->kind == NGC_STEP_ELSE || step->kind == NGC_STEP_END) {
            nested = depth > 0;
            if (!nested)
                break;
            size_t opener = open[depth - 1];
            steps[steps[opener].jump].jump = i; /* the opener's own, or its ELSE's */
            step->jump = opener;
            depth -= step->kind == NGC_STEP_END;
            for (size_t k = opener; depth == 0 && k <= i; k++)
                steps[k].outer = i;
        }
    }
    nested = nested && depth == 0;
    for (size_t i = 0; i < count && nested; i++)
        if (steps[i].kind == NGC_STEP_BREAK)
            steps[i].jump = steps[steps[i].jump].jump;
    free(open);
    return nested;
}

void ngc_script_free(ngc_script *script) {
    if (!script)
        return;
    ngc_sample_free(script->sample);
    ngc_node_free(script->description);
    ngc_arena_free(&script->arena);
    free(script);
}

const ngc_measure *ngc_script_measures(const ngc_script *script, size_t *count) {
    *count = script->measure_count;
    return script->measures;
}

const ngc_statistical *ngc_script_draws(const ngc_script *script, size_t *count) {
    *count = script->draw_count;
    return script->draws;
}

const char *const *ngc_script_parameters(const ngc_script *script, size_t *count) {
    *count = script->parameter_count;
    return script->parameters;
}

ngc_lines ngc_script_expressions(const ngc_script *script) {
    return (ngc_lines){script->expressions, script->expression_count};
}

const char *ngc_script_saves(const ngc_script *script) {
    return script->saves;
}

double ngc_script_nominal(const ngc_script *script, const char *name) {
    for (size_t i = 0; i < script->override_count; i++)
        if (strcasecmp(script->overrides[i].name, name) == 0)
            return script->overrides[i].nominal;
    return NAN;
}

void ngc_script_describe(const ngc_script *script, ngc_node *map) {
    for (size_t i = 0; i < ngc_count(script->description); i++) {
        const ngc_node *item = ngc_item(script->description, i);
        ngc_put(map, item->key, ngc_node_clone(item));
    }
}

const ngc_node *ngc_script_proposals(const ngc_script *script) {
    return ngc_get(script->description, "proposals");
}

const ngc_node *ngc_script_left_out(const ngc_script *script) {
    return ngc_get(script->description, "left_out");
}

/* Its first three arguments turn the other ways off. */
bool ngc_script_chooses_optran(const ngc_script *script, const char *spiceinit) {
    static const char chosen[] = "optran 0 0 0 ";
    for (size_t i = 0; i < script->step_count; i++)
        if (script->steps[i].kind == NGC_STEP_SETTING && ngc_starts_with(script->steps[i].text, "optran "))
            return ngc_starts_with(script->steps[i].text, chosen);
    return strstr(spiceinit, chosen) != NULL;
}
