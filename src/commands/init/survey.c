#include "commands/init/survey.h"

#include "netlist/cards.h"
#include "script/script.h"
#include "script/statement.h"

#include <string.h>

#define MAX_LISTED 12

static bool is_supply(const char *name) {
    return ngc_is_supply_name(name) && !strstr(name, "vss") && !strstr(name, "vee");
}

static bool is_condition(const char *name) {
    return is_supply(name) || strstr(name, "ibias") || strstr(name, "iref");
}

static void add_value(ngc_deck_survey *survey, const char *name, const char *text, bool parameter) {
    double value = 0;
    text += *text == '{';
    if (!ngc_word_number(ngc_arena_strndup(&survey->arena, text, strcspn(text, "}")), &value))
        return;
    for (size_t i = 0; i < survey->condition_count; i++)
        if (strcmp(survey->conditions[i].name, name) == 0)
            return;
    if (is_condition(name) && value != 0 && survey->condition_count < MAX_LISTED)
        *NGC_ARENA_PUSH(&survey->arena, survey->conditions, survey->condition_count) =
            (ngc_survey_value){name, value};
    else if (parameter && survey->parameter_count < MAX_LISTED)
        *NGC_ARENA_PUSH(&survey->arena, survey->parameters, survey->parameter_count) =
            (ngc_survey_value){name, value};
}

static void read_parameters(ngc_deck_survey *survey, ngc_words words) {
    for (size_t i = 1; i < words.count; i++) {
        const char *equals = strchr(words.items[i], '=');
        if (equals)
            add_value(survey,
                      ngc_arena_strndup(&survey->arena, words.items[i], (size_t)(equals - words.items[i])),
                      equals + 1, true);
    }
}

static void read_element(ngc_deck_survey *survey, ngc_words words) {
    const char *name = words.items[0];
    survey->has_element[*name - 'a'] = true;
    if (*name == 'v' && (!survey->supply || (is_supply(name) && !is_supply(survey->supply))))
        survey->supply = name;
    size_t value = words.count > 4 && strcmp(words.items[3], "dc") == 0 ? 4 : 3;
    if ((*name == 'v' || *name == 'i') && value < words.count)
        add_value(survey, name, words.items[value], false);
    size_t nodes = *name == 'x' ? words.count : *name == 'm' || *name == 'q' ? 4 : 3;
    for (size_t i = 1; i < nodes && i + 1 < words.count && !strchr(words.items[i + (*name == 'x')], '=');
         i++) {
        const char *node = words.items[i];
        if (ngc_is_listed(node, "out vout output /out /vout") || (!survey->output && strstr(node, "out")))
            survey->output = node;
    }
}

static void find_analysis(ngc_deck_survey *survey, ngc_lines lines) {
    for (size_t i = 0; i < lines.count && !survey->analysis; i++) {
        ngc_words words =
            ngc_words_split(ngc_script_line(lines.items[i].text, &survey->arena), &survey->arena);
        const char *command = words.count ? words.items[0] + (*words.items[0] == '.') : "";
        if (ngc_is_listed(command, "tran ac dc"))
            survey->analysis = command;
    }
}

void ngc_survey_deck(const ngc_deck *deck, ngc_deck_survey *survey) {
    for (size_t round = 0; round < 2; round++) { /* where a name is both, a range means the parameter */
        long depth = 0;
        for (size_t i = 0; i < deck->card_count; i++) {
            const char *text = deck->cards[i].text;
            depth += ngc_card_is(text, ".subckt") - ngc_card_is(text, ".ends");
            if (depth > 0 || deck->cards[i].origin == NGC_ORIGIN_LIBRARY)
                continue;
            if (round == 0 && deck->cards[i].origin == NGC_ORIGIN_DECK && ngc_card_is(text, ".param"))
                read_parameters(survey, ngc_words_split(text, &survey->arena));
            else if (round == 1 && *text >= 'a' && *text <= 'z')
                read_element(survey, ngc_words_split(text, &survey->arena));
        }
    }
    find_analysis(survey, ngc_deck_control(deck));
    find_analysis(survey, ngc_deck_requests(deck));
}
