/* What a tolerance does to a value, and the warnings for one that is unlikely to be what the user meant. */
#include "base/quantity.h"
#include "netlist/builder.h"

#include <math.h>
#include <string.h>

/* A normal tolerance is said to reach zero if that lies within this many deviations: the farthest that
 * everyday searches and samples go. */
static const double reach_in_sigmas = 6;
/* An absolute amount between these, on a passive part, looks like a share without its percent sign. */
static const double least_share = 1e-3, greatest_share = 1;
/* So does a bare number up to this on a resistor, as a percentage. */
static const double greatest_percentage = 20;
/* On a resistor below this many times the amount, or this many ohms, the amount is plausible as it stands. */
static const double least_resistance = 100;

typedef enum concern {
    PARAMETER = 1,  /* a wildcard reached a .param */
    MACROMODEL = 2, /* a pattern that names no instance reached inside a macromodel */
    NEGATIVE = 4,   /* the value can reach zero */
    FRACTION = 8,   /* the amount looks like a share without its percent sign */
    STACKED = 16    /* the value had a draw already */
} concern;

typedef struct ngc_tolerance_use {
    size_t tolerance;
    const char *name;
    uint32_t draws[2]; /* the steps of its own draw and of its lot's, or 0 */
    uint32_t before;   /* the step of the value without the tolerance, or 0 */
    unsigned concerns;
} tolerance_use;

/* A temperature coefficient is itself given in ppm per kelvin. */
static bool is_relative(const ngc_tolerance *tolerance, const ngc_varied_part *part) {
    return tolerance->relative && !(tolerance->ppm && ngc_span_among(part->key, "tc1 tc2 tc1r tc2r"));
}

static double downward(const ngc_tolerance *tolerance) {
    double widest = (tolerance->unequal ? tolerance->below : tolerance->amount) + tolerance->tracking;
    return tolerance->sigmas > 0 ? reach_in_sigmas * widest / tolerance->sigmas : widest;
}

static bool looks_like_share(const ngc_tolerance *tolerance, char letter, double value) {
    ngc_quantity typed;
    double amount = tolerance->amount;
    if (amount < greatest_share)
        return amount >= least_share &&
               (letter == 'r' ? value >= least_resistance : ngc_is_pattern(tolerance->pattern));
    return letter == 'r' && amount <= greatest_percentage && value > least_resistance * amount &&
           tolerance->amount_text && ngc_quantity_read(tolerance->amount_text, &typed) && !*typed.tail;
}

static void check_unit(ngc_builder *b, const ngc_tolerance *tolerance, const ngc_varied_part *part) {
    const char *unit = ngc_element_unit(part->letter);
    ngc_quantity typed;
    double amount = 0;
    if (unit && !tolerance->relative && tolerance->amount_text &&
        ngc_quantity_read(tolerance->amount_text, &typed) && !ngc_quantity_convert(&typed, unit, &amount))
        ngc_refuse(b, "%s is in %s, and the tolerance %s=%s is not", part->name, unit, tolerance->pattern,
                   tolerance->text);
}

bool ngc_tolerance_outranks(const ngc_builder *b, size_t index, size_t other) {
    bool exact = !ngc_is_pattern(b->options->tolerances[index].pattern);
    ngc_mark_found(b->options->tolerances_found, index);
    if (other && exact == ngc_is_pattern(b->options->tolerances[other - 1].pattern))
        return exact;
    return index >= other;
}

static unsigned concerns_of(const ngc_tolerance *tolerance, const ngc_varied_part *part, ngc_term value) {
    const char *pattern = tolerance->pattern;
    bool wildcard = ngc_is_pattern(pattern), relative = is_relative(tolerance, part);
    bool passive = part->letter && strchr("rcl", part->letter), positive = !value.first && value.number > 0;
    double floor_at = relative ? 1 : value.number;
    unsigned concerns = 0;
    if (part->is_parameter && wildcard)
        concerns |= PARAMETER;
    if (part->in_macromodel && (!strchr(pattern, '.') || *pattern == '*'))
        concerns |= MACROMODEL;
    if (positive && (passive || (relative && !part->letter)) && downward(tolerance) >= floor_at)
        concerns |= NEGATIVE;
    else if (passive && !relative && looks_like_share(tolerance, part->letter, value.number))
        concerns |= FRACTION;
    return concerns;
}

/* One draw for all that come with the same name: the parts of a lot, the bins and copies of a model. */
static ngc_term shared_draw(ngc_builder *b, size_t index, const char *name, const char *device,
                            ngc_distribution distribution) {
    const char *key = ngc_arena_format(&b->scratch, "%zu %s", index, name);
    size_t step = 0;
    if (!ngc_map_get(&b->tolerance_draws, key, &step)) {
        const ngc_tolerance *tolerance = &b->options->tolerances[index];
        step = ngc_named_draw(b, name, device, distribution, tolerance->pattern).step;
        ngc_map_put(&b->tolerance_draws, key, step);
    }
    return ngc_term_of(b, (uint32_t)step);
}

static ngc_term scaled(ngc_builder *b, const ngc_tolerance *tolerance, double half_width, ngc_term z) {
    double spread = tolerance->sigmas > 0 ? half_width / tolerance->sigmas : half_width;
    return ngc_binary(b, NGC_OP_MULTIPLY, ngc_constant(spread), z);
}

/* An unequal tolerance has a width of its own on each side, so that a draw of 0 stays the deck's value. */
static ngc_term main_shift(ngc_builder *b, const ngc_tolerance *tolerance, ngc_term z) {
    ngc_term up = scaled(b, tolerance, tolerance->amount, z);
    if (!tolerance->unequal)
        return up;
    ngc_term down = scaled(b, tolerance, tolerance->below, z);
    return ngc_select(b, ngc_binary(b, NGC_OP_LESS, z, ngc_constant(0)), down, up);
}

ngc_tolerance_draw ngc_draw_tolerance(ngc_builder *b, size_t index, const ngc_varied_part *part,
                                      ngc_term value) {
    const ngc_tolerance *tolerance = &b->options->tolerances[index];
    ngc_distribution distribution = tolerance->sigmas > 0 ? NGC_NORMAL : NGC_UNIFORM;
    ngc_mark_found(b->options->tolerances_found, index);
    check_unit(b, tolerance, part);
    ngc_term lot = {0}, own = {0};
    if (tolerance->lot)
        lot = shared_draw(b, index, ngc_arena_format(&b->scratch, "%s.lot", tolerance->pattern), NULL,
                          distribution);
    if (!tolerance->lot || tolerance->tracking > 0)
        own = part->of_model ? shared_draw(b, index, part->name, part->device, distribution)
                             : ngc_new_draw(b, distribution, tolerance->pattern);
    ngc_term shift = main_shift(b, tolerance, tolerance->lot ? lot : own);
    if (tolerance->lot && own.step)
        shift = ngc_binary(b, NGC_OP_ADD, shift, scaled(b, tolerance, tolerance->tracking, own));
    bool relative = is_relative(tolerance, part);
    /* A share of 0 is no variation, even where the lot's draw lives on in other parts. */
    if (!relative || !ngc_is_constant(value) || value.number != 0 || part->letter == 'v' ||
        part->letter == 'i')
        *NGC_PUSH(b->tolerance_uses, b->tolerance_use_count) =
            (tolerance_use){index,
                            ngc_arena_strdup(&b->arena, part->name),
                            {own.step, lot.step},
                            value.step ? value.step : value.factor,
                            concerns_of(tolerance, part, value)};
    return (ngc_tolerance_draw){shift, relative};
}

ngc_term ngc_with_tolerance(ngc_builder *b, ngc_term value, ngc_tolerance_draw draw) {
    if (!draw.relative)
        return ngc_binary(b, NGC_OP_ADD, ngc_parenthesize(b, value), draw.shift);
    return ngc_binary(b, NGC_OP_MULTIPLY, ngc_parenthesize(b, value),
                      ngc_binary(b, NGC_OP_ADD, ngc_constant(1), draw.shift));
}

/* The parts of one tolerance that have a concern, or without one, those that have not; NULL for none. */
static const char *parts_with(ngc_builder *b, size_t index, unsigned concern_bit, bool with) {
    ngc_name_list names = {0};
    for (size_t i = 0; i < b->tolerance_use_count; i++) {
        const tolerance_use *use = &b->tolerance_uses[i];
        if (use->tolerance == index && ((use->concerns & concern_bit) != 0) == with)
            ngc_name_list_add(&names, use->name);
    }
    return names.count > 0 ? ngc_name_list_text(&b->scratch, &names) : NULL;
}

static void warn(ngc_builder *b, size_t index) {
    const ngc_tolerance *tolerance = &b->options->tolerances[index];
    const char *pattern = tolerance->pattern, *parts = parts_with(b, index, PARAMETER, true);
    ngc_place place = tolerance->place;
    bool means_elements = parts_with(b, index, PARAMETER, false) ||
                          (strchr("rclRCL", pattern[0]) && strcmp(pattern + 1, "*") == 0);
    if (parts && means_elements)
        ngc_note_add(
            b->notes, NGC_NOTE_WARNING, place,
            "'%s' also varies the .param %s; a narrower pattern, such as '%c[0-9]*', leaves that out",
            pattern, parts, pattern[0] == '*' ? 'r' : pattern[0]);
    if ((parts = parts_with(b, index, MACROMODEL, true)))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, place,
                     "'%s' also varies %s, inside what looks like a macromodel; %sname the parts one by one",
                     pattern, parts,
                     strchr(pattern, '.') ? "" : "move that subcircuit to an included file, or ");
    if ((parts = parts_with(b, index, STACKED, true)))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, place,
                     "'%s' adds a second tolerance to %s, on top of the variation already there", pattern,
                     parts);
    if ((parts = parts_with(b, index, NEGATIVE, true)))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, place,
                     "the tolerance of '%s' can make %s zero or negative%s", pattern, parts,
                     tolerance->relative ? "" : "; without a % sign it is an amount, not a share");
    if ((parts = parts_with(b, index, FRACTION, true)))
        ngc_note_add(b->notes, NGC_NOTE_WARNING, place,
                     "the tolerance of '%s' is an amount of %g on %s; for a share of each value write %g%%",
                     pattern, tolerance->amount, parts,
                     (tolerance->amount < greatest_share ? 100 : 1) * tolerance->amount);
}

void ngc_finish_tolerances(ngc_builder *b, const uint32_t *live) {
    ngc_circuit *circuit = b->circuit;
    bool *random = ngc_tape_dependents(&b->tape, 0);
    ngc_map listed = {0};
    size_t kept = 0;
    for (size_t i = 0; i < b->tolerance_use_count; i++) {
        tolerance_use use = b->tolerance_uses[i];
        if ((!live[use.draws[0]] && !live[use.draws[1]]) || ngc_map_get(&listed, use.name, NULL))
            continue;
        ngc_map_put(&listed, use.name, 0);
        use.concerns |= random[use.before] ? STACKED : 0;
        b->tolerance_uses[kept++] = use;
        ngc_tolerance_match *match = NGC_PUSH(circuit->matches, circuit->match_count);
        *match = (ngc_tolerance_match){use.tolerance, ngc_arena_strdup(&circuit->strings, use.name)};
        for (size_t k = 0; k < NGC_COUNT(use.draws); k++)
            match->inputs[k] = live[use.draws[k]] ? b->tape.steps[use.draws[k]].a : SIZE_MAX;
    }
    b->tolerance_use_count = kept;
    for (size_t i = 0; i < b->options->tolerance_count; i++)
        warn(b, i);
    ngc_map_free(&listed);
    free(random);
}
