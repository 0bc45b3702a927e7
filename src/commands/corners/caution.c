/* What a table of corners does not answer. */
#include "commands/corners/table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_NAMED = 8 };

/* Extracted corners are named MEASURE.SIDE, and further ones MEASURE.SIDE.2 and so on. */
static bool has_own_corner(const ngc_corner_table *table, const char *side_name) {
    size_t length = strlen(side_name);
    for (const ngc_table_row *row = table->rows; row < table->rows + table->count; row++)
        if (strncasecmp(row->name, side_name, length) == 0 && strchr(".", row->name[length]))
            return true;
    return false;
}

/* A spec that is met at the corners of other specs may still fail at its own. */
static void warn_of_specs_without_corner(const ngc_corner_table *table) {
    ngc_run *run = table->run;
    ngc_text names = {0};
    size_t count = 0;
    for (size_t s = 0; s < run->spec_count; s++) {
        const char *measure = run->space->measures[run->specs[s].measure].name;
        ngc_node *side = ngc_run_side(run, measure, run->specs[s].side);
        char *name = ngc_format("%s.%s", measure, ngc_side_name(run->specs[s].side));
        if (ngc_as_bool(ngc_get(side, "met"), false) && !has_own_corner(table, name)) {
            ngc_put_string(side, "status", "no_corner");
            if (++count <= MOST_NAMED)
                ngc_text_printf(&names, "%s%s", count > 1 ? ", " : "", name);
        }
        free(name);
    }
    if (count > MOST_NAMED)
        ngc_text_printf(&names, " and %zu more", count - MOST_NAMED);
    if (count > 0)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "the earlier result has no corner for %s, which is checked only at those of others; "
                     "'ngcorner worst --from' finds its own",
                     names.data);
    ngc_text_free(&names);
}

/* The report's sigma becomes that of the corners. */
static void warn_of_other_sigma(ngc_run *run, double earlier) {
    double asked = ngc_as_number(ngc_get(run->study->root, "sigma"), NAN);
    if (asked < earlier || asked > earlier)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, ngc_study_place(run->study, "sigma"),
                     "these corners come from a run at %g sigma, and stay where they are; 'ngcorner worst "
                     "--from' finds those at %g",
                     earlier, asked);
    if (!isnan(earlier))
        ngc_put_number(run->report, "sigma", earlier);
}

void ngc_corner_table_warn(const ngc_corner_table *table) {
    ngc_run *run = table->run;
    const ngc_node *ranges = ngc_get(run->state->request->options, "ranges");
    if (ngc_corners_come_from(run->report, NGC_CORNERS_EXTRACTED)) {
        warn_of_specs_without_corner(table);
        warn_of_other_sigma(run, ngc_run_earlier(run)->sigma);
    }
    if (table->source == NGC_TABLE_NAMED && ranges)
        ngc_note_add(&run->notes, NGC_NOTE_WARNING, ranges->place,
                     "the study names its corners, so --range adds none and moves none");
}

void ngc_corner_table_caution(const ngc_corner_table *table) {
    ngc_run *run = table->run;
    const ngc_earlier *earlier = ngc_run_earlier(run);
    if (earlier && strcmp(earlier->command, "yield") == 0)
        ngc_summary_line(&run->summary,
                         "These are the likeliest failures of the earlier design, so only a better "
                         "one passes them.");
    if (earlier)
        ngc_summary_line(&run->summary, "A pass here is no proof, since an edit can move the worst corners.\n"
                                        "'ngcorner worst --from' searches them again.");
    else if (table->source == NGC_TABLE_GRID && run->space->statistical_count > 0)
        ngc_summary_line(&run->summary, "Statistical variation is off here; 'ngcorner worst' adds it.");
}
