/* Lists of sections. A testbench has one variant for each combination of the lists that its deck answers to.
 */
#include "study/problem_parts.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Each variant is a whole circuit, which every worker holds. */
enum { MOST_VARIANTS = 2000 };
enum { MOST_NAMED = 8 }; /* sections in a message */

static bool holds(const char *const *names, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(names[i], name) == 0)
            return true;
    return false;
}

ngc_status ngc_problem_add_list(ngc_problem *problem, const ngc_range *range, ngc_error *error) {
    for (const ngc_corner_list *list = problem->lists; list < problem->lists + problem->list_count; list++)
        for (size_t i = 0; i < range->level_count; i++)
            if (holds(list->range->sections, list->range->level_count, range->sections[i]))
                return ngc_fail_at(error, range->place, "the section '%s' is in both '%s' and '%s'",
                                   range->sections[i], list->range->name, range->name);
    *NGC_PUSH(problem->lists, problem->list_count) = (ngc_corner_list){range, NGC_ABSENT};
    return NGC_OK;
}

static size_t entry_of(const ngc_problem *problem, const ngc_member *member, size_t list, size_t variant) {
    return variant / member->lists[list].stride % problem->lists[list].range->level_count;
}

ngc_status ngc_member_read_deck(const ngc_problem *problem, const ngc_member *member, size_t variant,
                                const ngc_setting *swap, ngc_notes *notes, ngc_deck **deck,
                                ngc_error *error) {
    const ngc_study *study = problem->study;
    ngc_section_list *lists = NGC_NEW(ngc_section_list, problem->list_count);
    for (size_t i = 0; i < problem->list_count; i++) {
        const ngc_range *range = problem->lists[i].range;
        bool chosen = variant != NGC_ABSENT && member->lists[i].stride > 0;
        lists[i] = (ngc_section_list){range->sections, range->level_count,
                                      chosen ? range->sections[entry_of(problem, member, i, variant)] : NULL,
                                      member->lists[i].in_file_names};
    }
    ngc_setting *swaps = NULL;
    size_t swap_count = 0;
    if (swap)
        *NGC_PUSH(swaps, swap_count) = *swap;
    for (const ngc_section_swap *own = study->swaps; own < study->swaps + study->swap_count; own++)
        *NGC_PUSH(swaps, swap_count) = (ngc_setting){own->from, own->to, own->place};
    for (size_t i = 0; i < problem->list_count; i++)
        if (member->lists[i].swap.name)
            *NGC_PUSH(swaps, swap_count) = member->lists[i].swap;
    ngc_deck_options options = {.behavior = problem->spiceinit.behavior,
                                .search_path = problem->search_path,
                                .search_path_count = problem->search_path_count,
                                .lists = lists,
                                .list_count = problem->list_count,
                                .swaps = swaps,
                                .swap_count = swap_count,
                                .spiceinit = problem->spiceinit.text,
                                .settings = member->settings,
                                .setting_count = member->setting_count,
                                .version = problem->version,
                                .files = problem->files};
    ngc_status status = ngc_deck_read(member->testbench->deck, &options, notes, deck, error);
    free(swaps);
    free(lists);
    return status;
}

bool ngc_is_statistical_section(const char *section) {
    static const char *const marks[] = {"stat", "mc", "mm", "mismatch", "monte"};
    for (size_t i = 0; i < NGC_COUNT(marks); i++)
        if (strcasestr(section, marks[i]))
            return true;
    return false;
}

/* res_ss is like res_statistical by its start, and ss like statistical in having no prefix. */
static size_t likeness(const char *one, const char *other) {
    size_t length = 0;
    while (one[length] && strncasecmp(one + length, other + length, 1) == 0)
        length++;
    return length + (!strchr(one, '_') && !strchr(other, '_') ? strlen(one) + strlen(other) : 0);
}

/* The section that a deck names in a library which also has `wanted`; of several, the most alike. */
static const char *counterpart(const ngc_deck *deck, const char *wanted) {
    const char *best = NULL;
    size_t count = 0;
    const ngc_library_use *uses = ngc_deck_libraries(deck, &count);
    for (const ngc_library_use *use = uses; use < uses + count; use++)
        if (holds(use->sections, use->section_count, wanted) &&
            (!best || likeness(use->named, wanted) > likeness(best, wanted)))
            best = use->named;
    return best;
}

static const char *any_counterpart(const ngc_problem *problem, const char *wanted) {
    const char *found = NULL;
    for (size_t b = 0; b < problem->member_count && !found; b++)
        found = counterpart(problem->members[b].decks[problem->members[b].own_variant], wanted);
    return found;
}

static const char *typical_entry(const ngc_range *range) {
    for (size_t i = 0; i < range->level_count; i++)
        if (strcasestr(range->sections[i], "typ") || strcasestr(range->sections[i], "tt") ||
            strcasestr(range->sections[i], "nom"))
            return range->sections[i];
    return range->sections[0];
}

/* A list that no .lib card answers to. A statistical section is no corner, so a list of corners need not hold
 * it, and takes its place. Otherwise the list is looked for in the names of included files. */
static void place_list(const ngc_range *range, const ngc_deck *deck, ngc_list_use *use, ngc_notes *notes) {
    const char *typical = typical_entry(range), *own = counterpart(deck, typical);
    use->in_file_names = !own || !ngc_is_statistical_section(own);
    if (use->in_file_names)
        return;
    use->swap = (ngc_setting){own, typical, range->place};
    ngc_note_add(
        notes, NGC_NOTE_WARNING, range->place,
        "the list '%s' replaces the deck's section %s, and with it that section's variation; nominal "
        "values are those of %s",
        range->name, own, typical);
}

/* res_ss and res_typical are of one family, and so are ss and typical, which have no prefix. */
static bool is_same_family(const char *one, const char *other) {
    if (!strchr(one, '_'))
        return !strchr(other, '_');
    return strncasecmp(one, other, strcspn(one, "_") + 1) == 0;
}

/* As `counterpart`, but NULL unless it is the deck's only section of that library, or of that family in it.
 */
static const char *sure_counterpart(const ngc_deck *deck, const char *wanted) {
    const char *best = counterpart(deck, wanted);
    size_t count = 0;
    const ngc_library_use *uses = ngc_deck_libraries(deck, &count);
    for (size_t i = 0; i < count && best; i++)
        if (holds(uses[i].sections, uses[i].section_count, wanted) && strcasecmp(uses[i].named, best) != 0 &&
            (!is_same_family(best, wanted) || is_same_family(uses[i].named, wanted)))
            return NULL;
    return best;
}

/* Whether a .lib card of a testbench after the first names an entry of the list. */
static bool answers_later(ngc_problem *problem, size_t list) {
    bool answers = false;
    for (size_t t = 1; t < problem->study->testbench_count && !answers; t++) {
        const ngc_testbench *testbench = &problem->study->testbenches[t];
        ngc_member member = {.testbench = testbench,
                             .settings = (ngc_setting *)testbench->settings,
                             .setting_count = testbench->setting_count,
                             .lists =
                                 ngc_arena_alloc(&problem->arena, problem->list_count, sizeof(ngc_list_use))};
        ngc_notes notes = {0};
        ngc_error error = {0};
        ngc_deck *deck = NULL;
        if (ngc_member_read_deck(problem, &member, NGC_ABSENT, NULL, &notes, &deck, &error) == NGC_OK) {
            answers = ngc_deck_own_entry(deck, list) != SIZE_MAX;
            ngc_deck_free(deck);
        }
        ngc_notes_free(&notes);
    }
    return answers;
}

/* Puts the deck's own section, which is the nominal one, in front of a list such as ss,ff. False where it is
 * in doubt which that is. */
static bool add_own_section(ngc_problem *problem, size_t list, const ngc_deck *deck) {
    const ngc_range *range = problem->lists[list].range;
    const char *own = sure_counterpart(deck, range->sections[0]);
    for (size_t i = 1; i < range->level_count && own; i++) {
        const char *other = sure_counterpart(deck, range->sections[i]);
        own = other && strcasecmp(other, own) == 0 ? own : NULL;
    }
    for (size_t i = 0; i < problem->list_count && own; i++)
        if (holds(problem->lists[i].range->sections, problem->lists[i].range->level_count, own))
            return false;
    if (!own || answers_later(problem, list))
        return false;
    const char **sections = ngc_arena_alloc(&problem->arena, range->level_count + 1, sizeof *sections);
    sections[0] = ngc_lower(ngc_arena_strdup(&problem->arena, own));
    for (size_t i = 0; i < range->level_count; i++)
        sections[i + 1] = range->sections[i];
    ngc_range *longer = ngc_arena_alloc(&problem->arena, 1, sizeof *longer);
    *longer = *range;
    longer->sections = sections;
    longer->level_count++;
    problem->lists[list].range = longer;
    return true;
}

static ngc_status read_again(const ngc_problem *problem, const ngc_member *member, ngc_notes *notes,
                             ngc_deck **deck, ngc_error *error) {
    ngc_deck_free(*deck);
    *deck = NULL;
    return ngc_member_read_deck(problem, member, NGC_ABSENT, NULL, notes, deck, error);
}

/* The deck as it stands. */
static ngc_status read_own_deck(ngc_problem *problem, ngc_member *member, ngc_notes *notes, ngc_deck **deck,
                                ngc_error *error) {
    NGC_TRY(ngc_member_read_deck(problem, member, NGC_ABSENT, NULL, notes, deck, error));
    bool again = false;
    for (size_t i = 0; i < problem->list_count; i++) {
        ngc_list_use *use = &member->lists[i];
        if (ngc_deck_own_entry(*deck, i) != SIZE_MAX)
            continue;
        place_list(problem->lists[i].range, *deck, use, notes);
        use->swap.name = use->swap.name ? ngc_arena_strdup(&problem->arena, use->swap.name) : NULL;
        again = true;
    }
    if (!again)
        return NGC_OK;
    NGC_TRY(read_again(problem, member, notes, deck, error));
    /* Only the first testbench may lengthen a list, since variants are counted from here on. */
    again = false;
    for (size_t i = 0; i < problem->list_count && member == problem->members; i++)
        if (ngc_deck_own_entry(*deck, i) == SIZE_MAX && add_own_section(problem, i, *deck)) {
            member->lists[i].in_file_names = false;
            again = true;
        }
    return again ? read_again(problem, member, notes, deck, error) : NGC_OK;
}

ngc_status ngc_member_blame_variant(const ngc_problem *problem, const ngc_member *member, size_t variant,
                                    ngc_status status, ngc_error *error) {
    if (status == NGC_OK || variant == member->own_variant)
        return status;
    ngc_text text = {0};
    ngc_text_printf(&text, "%s (with", error->message);
    for (size_t i = 0; i < problem->list_count; i++) {
        const ngc_range *range = problem->lists[i].range;
        if (member->lists[i].stride > 0)
            ngc_text_printf(&text, " %s=%s", range->name,
                            range->sections[entry_of(problem, member, i, variant)]);
    }
    status = ngc_fail(error, status, "%s)", text.data);
    ngc_text_free(&text);
    return status;
}

ngc_status ngc_member_plan_variants(ngc_problem *problem, ngc_member *member, ngc_notes *notes,
                                    ngc_error *error) {
    member->lists = ngc_arena_alloc(&problem->arena, problem->list_count + 1, sizeof *member->lists);
    ngc_deck *own = NULL;
    NGC_TRY(read_own_deck(problem, member, notes, &own, error));
    size_t count = 1;
    for (size_t i = 0; i < problem->list_count; i++) {
        const ngc_range *range = problem->lists[i].range;
        size_t entry = ngc_deck_own_entry(own, i);
        if (entry == SIZE_MAX)
            continue;
        member->lists[i].stride = count;
        member->own_variant += entry * count;
        count *= range->level_count;
        if (count > MOST_VARIANTS) {
            ngc_deck_free(own);
            return ngc_fail_at(error, range->place,
                               "the lists of sections make more combinations than the limit of %d",
                               MOST_VARIANTS);
        }
    }
    member->deck_count = count;
    member->decks = ngc_arena_alloc(&problem->arena, count, sizeof(ngc_deck *));
    member->decks[member->own_variant] = own;
    return NGC_OK;
}

double ngc_member_own_entry(const ngc_problem *problem, const ngc_member *member, size_t list) {
    return member->lists[list].stride > 0 ? (double)entry_of(problem, member, list, member->own_variant)
                                          : NAN;
}

size_t ngc_problem_variant(const ngc_problem *problem, size_t bench, const double *point) {
    size_t variant = 0;
    for (size_t i = 0; i < problem->list_count; i++)
        variant += problem->members[bench].lists[i].stride *
                   ngc_level_at(problem, problem->lists[i].coordinate, point);
    return variant;
}

void ngc_problem_choose_variant(const ngc_problem *problem, size_t bench, size_t variant, double *point) {
    const ngc_member *member = &problem->members[bench];
    for (size_t i = 0; i < problem->list_count; i++)
        if (member->lists[i].stride > 0)
            point[problem->lists[i].coordinate] = (double)entry_of(problem, member, i, variant);
}

static ngc_status check_list(const ngc_problem *problem, size_t list, ngc_error *error) {
    const ngc_range *range = problem->lists[list].range;
    for (size_t b = 0; b < problem->member_count; b++)
        if (problem->members[b].lists[list].stride > 0)
            return NGC_OK;
    const char *own = any_counterpart(problem, range->sections[0]);
    if (own)
        return ngc_fail_at(
            error, range->place,
            "the list '%s' must hold the deck's own section, %s; add it, or let --section %s=%s "
            "replace it",
            range->name, own, own, range->sections[0]);
    return ngc_fail_at(error, range->place,
                       "no .lib card or included file names a section of '%s'; the list must hold the deck's "
                       "own section",
                       range->name);
}

static ngc_status check_swap(const ngc_problem *problem, size_t index, ngc_error *error) {
    const ngc_section_swap *swap = &problem->study->swaps[index];
    for (const ngc_member *member = problem->members; member < problem->members + problem->member_count;
         member++)
        if (ngc_deck_swapped(member->decks[member->own_variant], index))
            return NGC_OK;
    size_t count = 0;
    const ngc_member *first = problem->members;
    const ngc_library_use *uses = ngc_deck_libraries(first->decks[first->own_variant], &count);
    ngc_text names = {0};
    for (size_t i = 0; i < count && i < MOST_NAMED; i++)
        ngc_text_printf(&names, "%s%s", i ? ", " : "; it names ", uses[i].named);
    ngc_status status = ngc_fail_at(error, swap->place, "no .lib card of the deck names the section '%s'%s%s",
                                    swap->from, ngc_text_string(&names), count > MOST_NAMED ? ", ..." : "");
    ngc_text_free(&names);
    return status;
}

ngc_status ngc_problem_check_sections(const ngc_problem *problem, ngc_error *error) {
    for (size_t i = 0; i < problem->study->swap_count; i++)
        NGC_TRY(check_swap(problem, i, error));
    for (size_t i = 0; i < problem->list_count; i++)
        NGC_TRY(check_list(problem, i, error));
    return NGC_OK;
}
