/* The settings outside a deck that change how it is read: the compatibility mode and the .spiceinit. */
#include "netlist/cards.h"
#include "netlist/token.h"

#include <string.h>

static void read_setting(ngc_deck *deck, const char *line) {
    ngc_dialect *dialect = &deck->dialect;
    if (!ngc_starts_with(line, "set") && !ngc_starts_with(line, "option"))
        return;
    const char *value = strchr(line, '='), *scale = strstr(line, " scale"), *flag = strstr(line, " wnflag");
    double number = 0;
    if (strstr(line, " no_auto_gnd"))
        dialect->keep_gnd = true;
    if (strstr(line, " enable_noisy_r"))
        dialect->noisy_resistors = true;
    if (scale && ngc_literal(ngc_word_after(scale + strlen(" scale"), " ="), &number))
        dialect->scale = number;
    const char *temp = ngc_starts_with(line, "option") ? strstr(line, " temp") : NULL;
    if (temp && ngc_literal(ngc_word_after(temp + strlen(" temp"), " ="), &number))
        dialect->temperature = number;
    if (flag && ngc_literal(ngc_word_after(flag + strlen(" wnflag"), " ="), &number))
        dialect->per_finger = number != 0;
    for (const char *c = strstr(line, " sourcepath") ? value : NULL; c && *(c += strspn(c, "=() \t"));) {
        char *folder = ngc_next_argument(&deck->arena, &c);
        folder[strcspn(folder, ")")] = '\0';
        if (folder[0] && strcmp(folder, "$sourcepath") != 0)
            *NGC_PUSH(deck->folders, deck->folder_count) = folder;
    }
}

void ngc_read_modes(ngc_deck *deck, const ngc_deck_options *options) {
    char *mode = ngc_lower(ngc_arena_strdup(&deck->arena, options->behavior ? options->behavior : ""));
    ngc_dialect *dialect = &deck->dialect;
    dialect->spectre = strstr(mode, "spe") != NULL;
    dialect->pspice = strstr(mode, "ps") && !dialect->spectre;
    dialect->ltspice = strstr(mode, "lt") && !dialect->spectre;
    dialect->hspice = strstr(mode, "hs") && !dialect->pspice;
    dialect->whole = strchr(mode, 'a') != NULL;
    dialect->per_finger = dialect->hspice || dialect->spectre;
    dialect->scale = 1;
    dialect->temperature = 27;
    dialect->release = options->version > 0 ? options->version : NGC_OLDEST_RELEASE;
    dialect->suffixes = NGC_SUFFIX_MIL | (dialect->release >= NGC_SINCE_ATTO ? NGC_SUFFIX_ATTO : 0);
    for (size_t i = 0; i < options->search_path_count; i++)
        *NGC_PUSH(deck->folders, deck->folder_count) = options->search_path[i];
    char *settings = ngc_arena_strdup(&deck->arena, options->spiceinit ? options->spiceinit : "");
    for (char *line; (line = strsep(&settings, "\n"));)
        read_setting(deck, line);
}
