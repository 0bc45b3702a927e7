/* Matches another tool's measure to one of the result that it is set against, and converts its unit. The map
 * comes first; then the same name; then the same but for case, blanks and a unit. */
#include "compare/reader.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* A row of the one measure with that name; NULL where there is none, or several are alike. */
static const ngc_row *find_measure(const ngc_sheet *other, const char *name, bool exactly) {
    const ngc_row *found = NULL;
    for (size_t r = 0; other && r < other->row_count; r++) {
        const ngc_row *row = &other->rows[r];
        if (row->flaw ||
            !(exactly ? strcasecmp(row->measure, name) == 0 : ngc_names_alike(row->measure, name)))
            continue;
        if (found && strcasecmp(found->measure, row->measure) != 0)
            return NULL;
        found = row;
    }
    return found;
}

/* The map's entry for TEST:NAME, for the name as it stands, or for the name without its unit. */
static ngc_alias find_alias(const ngc_sheet_reader *reader, const char *name, const char *test,
                            ngc_label *label) {
    ngc_names *names = reader->options->names;
    ngc_label suffixed = ngc_label_of(name, true, &reader->result->arena);
    char *qualified = ngc_format("%s:%s", test ? test : "", name);
    const char *forms[] = {qualified, name, label->name, suffixed.name};
    ngc_alias alias = {0};
    for (size_t i = 0; i < NGC_COUNT(forms) && !alias.used; i++)
        alias = ngc_names_find(names, forms[i]);
    free(qualified);
    if (alias.used)
        *label = suffixed;
    return alias;
}

static const ngc_row *find_by_name(const ngc_sheet_reader *reader, const char *name, ngc_label *label) {
    const ngc_sheet *other = reader->options->other;
    const ngc_row *found = find_measure(other, name, true);
    found = found ? found : find_measure(other, label->name, true);
    found = found ? found : find_measure(other, label->name, false);
    if (found)
        return found;
    ngc_label suffixed = ngc_label_of(name, true, &reader->result->arena);
    found = find_measure(other, suffixed.name, false);
    if (found)
        *label = suffixed;
    return found;
}

static void convert_unit(const ngc_sheet_reader *reader, ngc_match *match) {
    double theirs = ngc_unit_scale(match->their_unit), ours = ngc_unit_scale(match->our_unit);
    ngc_place file = {reader->result->path, 0};
    match->si_scale = isnan(ours) ? 1 : 1 / ours;
    if (!isnan(theirs)) {
        match->unit_scale = theirs;
        match->scale = match->si_scale;
    } else if (match->their_unit && strcmp(match->their_unit, "-") != 0 &&
               !(match->our_unit && strcasecmp(match->their_unit, match->our_unit) == 0)) {
        ngc_note_add(reader->options->notes, NGC_NOTE_WARNING, file,
                     "the unit '%s' of %s is not known, so its numbers stay as they are; --map '%s=%s*SCALE' "
                     "scales them",
                     match->their_unit, match->measure, match->original, match->measure);
    }
    if (match->their_unit && match->our_unit &&
        ngc_unit_is_decibel(match->their_unit) != ngc_unit_is_decibel(match->our_unit))
        ngc_note_add(reader->options->notes, NGC_NOTE_WARNING, file,
                     "%s is in %s here and in %s in the report; decibels are not converted", match->measure,
                     match->their_unit, match->our_unit);
}

ngc_match ngc_match_measure(const ngc_sheet_reader *reader, const char *name, const char *test,
                            const char *unit) {
    ngc_arena *arena = &reader->result->arena;
    const ngc_sheet *other = reader->options->other;
    ngc_label label = ngc_label_of(name, false, arena);
    ngc_alias alias = find_alias(reader, name, test, &label);
    const ngc_row *partner =
        alias.used ? find_measure(other, alias.ours, true) : find_by_name(reader, name, &label);
    ngc_match match = {.original = ngc_arena_strdup(arena, name),
                       .their_unit =
                           label.unit || !unit || !*unit ? label.unit : ngc_arena_strdup(arena, unit),
                       /* A table that was read before is in SI units by now. */
                       .our_unit = partner && !other->is_table ? partner->unit : NULL,
                       .unit_scale = 1,
                       .scale = 1,
                       .si_scale = 1,
                       .recognised = alias.used || partner,
                       .left_out = alias.used && strcmp(alias.ours, "-") == 0};
    match.measure = match.left_out ? match.original
                                   : ngc_arena_strdup(arena, partner      ? partner->measure
                                                             : alias.used ? alias.ours
                                                                          : label.name);
    if (alias.scaled)
        match.scale = match.si_scale = alias.scale;
    else if (!match.left_out)
        convert_unit(reader, &match);
    return match;
}

ngc_printed ngc_match_convert(const ngc_match *match, ngc_printed printed) {
    /* 7.8m in a row that is in mV says milli twice, and means it once. */
    bool own_unit =
        printed.has_unit || (match->unit_scale != 1 && fabs(printed.prefix / match->unit_scale - 1) < 1e-9);
    double factor = own_unit ? match->si_scale : match->unit_scale * match->scale;
    printed.value *= factor;
    printed.rounding *= fabs(factor);
    return printed;
}
