/* Each analysis runs every device's set-up again, so defaults that derive from other parameters follow an
 * `alter`. What does not follow is what only the parser reads, and what a set-up changes in place: it is then
 * changed once more by each analysis. */
#include "hazards.h"

#include <ctype.h>
#include <string.h>

/* A list of this many numbers still fits into one command. */
enum { MAX_LIST = 32, MAX_NAME = 150 };

static bool is_one_of(const char *word, const char *const *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(word, words[i]) == 0)
            return true;
    return false;
}

/* Whether the command interpreter passes a quoted name on as it is. */
static bool is_plain(const char *name) {
    for (const char *c = name; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("_.:#+-/<>[]", *c))
            return false;
    /* `altermod` takes any word that starts with "file" for a file to read. */
    return isalnum((unsigned char)name[0]) && strlen(name) <= MAX_NAME && !ngc_starts_with(name, "file");
}

bool ngc_slot_needs_parse(const ngc_slot *slot) {
    static const char *const choose_the_model[] = {"level", "version", "lmin", "lmax", "wmin", "wmax"};
    if (slot->kind == NGC_SLOT_VALUE || slot->kind == NGC_SLOT_TEMPERATURE)
        return false;
    if (slot->kind == NGC_SLOT_TEXT || !is_plain(slot->owner) || !is_plain(slot->parameter))
        return true;
    if (slot->kind == NGC_SLOT_MODEL)
        return is_one_of(slot->parameter, choose_the_model, NGC_COUNT(choose_the_model));
    if (slot->kind == NGC_SLOT_ELEMENT)
        return slot->length > MAX_LIST;
    /* A controlled source takes up its multiplier only when its gain is set, and a source finds the point
     * from which it repeats only once. */
    return (strchr("fg", slot->owner[0]) && strcmp(slot->parameter, "m") == 0) ||
           (strchr("vi", slot->owner[0]) && strcmp(slot->parameter, "r") == 0);
}

/* What follows `name=` in a card; NULL where it has no such parameter. */
static const char *parameter(const char *card, const char *name) {
    for (const char *at = strstr(card, name); at; at = strstr(at + 1, name)) {
        const char *after = at + strlen(name);
        after += strspn(after, " ");
        if (at > card && strchr(" (", at[-1]) && *after == '=')
            return after + 1 + strspn(after + 1, " ");
    }
    return NULL;
}

static bool differs(const char *card, const char *name, double usual) {
    const char *value = parameter(card, name);
    char *end = NULL;
    return value && (strtod(value, &end) != usual || isalpha((unsigned char)*end));
}

static bool is_early_bsim32(const char *card) {
    const char *version = parameter(card, "version");
    if (!version)
        return false;
    char digits[4] = "";
    for (size_t count = 0; count < 3 && *version && strchr("0123456789.\"", *version); version++)
        if (isdigit((unsigned char)*version))
            digits[count++] = *version;
    return digits[0] == '3' && digits[1] == '2' && digits[2] < '3';
}

typedef struct survey {
    ngc_hazards hazards;
    bool diode, multiplied, scaled, geometric_diode;
} survey;

static void survey_model(const char *card, survey *seen) {
    if (is_early_bsim32(card) || differs(card, "lmlt", 1))
        seen->hazards.memory = "each analysis rescales a BSIM3 model of version 3.2";
    if ((strstr(card, " d ") || strstr(card, " d(")) && differs(card, "level", 1))
        seen->geometric_diode = true;
}

static bool calls_partial_function(const char *card) {
    static const char *const calls[] = {"sqrt(", "ln(",   "log(",   "log10(",
                                        "asin(", "acos(", "acosh(", "atanh("};
    for (size_t i = 0; i < NGC_COUNT(calls); i++)
        if (strstr(card, calls[i]))
            return true;
    return false;
}

/* trnoise(WHITE STEP EXPONENT FLICKER ...), where the rest is telegraph noise. */
static bool has_white_or_flicker_noise(const char *card) {
    enum { WHITE = 0, FLICKER = 3 };
    const char *at = strstr(card, " trnoise");
    bool found = false;
    at = at ? at + strlen(" trnoise") : "";
    for (int argument = 0; argument <= FLICKER; argument++) {
        at += strspn(at, " (,=");
        found |= (argument == WHITE || argument == FLICKER) && strtod(at, NULL) != 0;
        at += strcspn(at, " ,)");
    }
    return found;
}

static void survey_card(const char *card, survey *seen) {
    ngc_hazards *hazards = &seen->hazards;
    if (ngc_starts_with(card, ".model"))
        survey_model(card, seen);
    else if (ngc_starts_with(card, ".opt") && differs(card, "gshunt", 0))
        hazards->memory = "gshunt acts only once an analysis has needed gmin stepping";
    else if (strstr(card, "ddt("))
        hazards->memory = "ddt() remembers the last analysis";
    else if (strchr("aopuy", card[0]))
        hazards->memory = "code models and lossy lines keep state between analyses";
    else if (card[0] == 'q' && parameter(card, "temp") && differs(card, "dtemp", 0))
        hazards->memory = "each analysis adds dtemp to a bipolar transistor's own temperature";
    else if (strchr("vi", card[0]))
        hazards->noise |= strstr(card, "trnoise") || strstr(card, "trrandom");
    hazards->unseeded |= strchr("vi", card[0]) && has_white_or_flicker_noise(card);
    seen->scaled |= ngc_starts_with(card, ".opt") && differs(card, "scale", 1);
    hazards->undefined |= strchr("beg", card[0]) && calls_partial_function(card);
    hazards->nonlinear |= strchr("abdjmnqswz", card[0]) || (strchr("efghr", card[0]) && strchr(card, '('));
    hazards->coupled |= card[0] == 'k';
    seen->diode |= card[0] == 'd';
    seen->multiplied |= strchr("dx", card[0]) && differs(card, "m", 1);
}

ngc_hazards ngc_find_hazards(const char *cards, int major) {
    survey seen = {0};
    char *copy = ngc_lower(ngc_strdup(cards)), *rest = NULL;
    for (char *card = strtok_r(copy, "\n", &rest); card; card = strtok_r(NULL, "\n", &rest))
        survey_card(card, &seen);
    free(copy);
    if (major < 46 && seen.diode && (seen.multiplied || (seen.scaled && seen.geometric_diode)))
        seen.hazards.memory = "each analysis of this ngspice scales a diode's area again";
    if (seen.hazards.noise)
        seen.hazards.memory = "a random source keeps its last draw";
    return seen.hazards;
}
