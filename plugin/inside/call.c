#include "inside/call.h"

#include "base/file.h"
#include "base/yaml.h"

#include <dirent.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define COMMANDS "worst inspect mc yield corners size fit bounds compare init help"

static void add(inside_call *call, ngc_words *words, const char *word) {
    ngc_words_add(words, &call->arena, word, strlen(word));
}

static const char *keep(inside_call *call, char *string) {
    const char *copy = ngc_arena_strdup(&call->arena, string);
    free(string);
    return copy;
}

/* ngspice drops single quotes before we see them, and cuts at <, > and spaces what was inside. */
static void add_word(inside_call *call, const char *word) {
    ngc_words *words = &call->words;
    const char *option = words->count > 1 ? words->items[words->count - 2] : "";
    bool next_option = ngc_starts_with(word, "--") || ngc_is_listed(word, "-n -j -o");
    if (next_option || !ngc_is_listed(option, "--spec --measure --saturation"))
        add(call, words, word);
    else
        words->items[words->count - 1] = ngc_arena_printf(
            &call->arena, "%s%s%s", words->items[words->count - 1], option[2] == 'm' ? " " : "", word);
}

ngc_status inside_call_read(const char *path, inside_call *call, ngc_error *error) {
    ngc_text text = {0};
    *call = (inside_call){.last_output = ""};
    ngc_status status = ngc_read_text(path, (ngc_place){0}, &text, error);
    size_t count = 0;
    for (char *line = text.data, *end = NULL; line && *line == ':' && (end = strchr(line, '\n'));
         line = end + 1) {
        *end = '\0';
        if (count == 0)
            call->last_output = ngc_arena_strdup(&call->arena, line + 1);
        else if (count == 1)
            call->load = strcmp(line + 1, "load") == 0;
        else
            add_word(call, line + 1);
        count++;
    }
    ngc_text_free(&text);
    if (status == NGC_OK && count < 2)
        return ngc_fail(error, NGC_BAD_INPUT, "this program is run by ngcorner.sp from inside ngspice");
    return status;
}

/* The one entry of a folder that has this name in any letter case; otherwise the name. */
static const char *entry_in_any_case(inside_call *call, const char *folder, const char *name) {
    DIR *entries = opendir(*folder ? folder : ".");
    const char *found = name;
    size_t count = 0;
    for (const struct dirent *entry = NULL; entries && (entry = readdir(entries));) {
        if (strcasecmp(entry->d_name, name) == 0) {
            found = ngc_arena_strdup(&call->arena, entry->d_name);
            count++;
        }
    }
    if (entries)
        closedir(entries);
    return count == 1 ? found : name;
}

/* ngspice puts the lines of a .control block in lower case. */
static const char *path_in_any_case(inside_call *call, const char *path) {
    const char *found = "";
    for (const char *c = path; *c && !ngc_is_file(path);) {
        size_t length = strcspn(c, "/");
        const char *name = entry_in_any_case(call, found, ngc_arena_strndup(&call->arena, c, length));
        found = ngc_arena_printf(&call->arena, "%s%s%s", found, name, c[length] ? "/" : "");
        c += length + (c[length] != '\0');
    }
    return ngc_is_file(found) ? found : path;
}

/* A process's arguments, or its status line, with a newline for each NUL. */
static char *process_file(inside_call *call, long process, const char *name) {
    FILE *file = fopen(ngc_arena_printf(&call->arena, "/proc/%ld/%s", process, name), "rb");
    ngc_text text = {0};
    for (int c = 0; file && (c = fgetc(file)) != EOF;)
        ngc_text_char(&text, (char)(c ? c : '\n'));
    if (file)
        fclose(file);
    return ngc_arena_take(&call->arena, &text);
}

/* ngspice has no variable for its deck, but it is our parent, or that of the shell that is. */
static const char *deck_of_ngspice(inside_call *call) {
    long process = getppid();
    char *words = process_file(call, process, "cmdline");
    const char *status_end = strrchr(process_file(call, process, "stat"), ')');
    if (strstr(words, "ngcorner-inside") && status_end && strlen(status_end) > 4)
        words = process_file(call, strtol(status_end + 4, NULL, 10), "cmdline");
    const char *deck = NULL;
    char *rest = NULL;
    const char *previous = strtok_r(words, "\n", &rest);
    for (const char *word = NULL; previous && (word = strtok_r(NULL, "\n", &rest)); previous = word)
        if (!ngc_is_listed(previous, "-o --output -r --rawfile --soa-log") && ngc_is_file(word) &&
            !ngc_ends_with(word, "ngcorner.sp"))
            deck = word;
    return deck;
}

/* As the program would choose it. */
static const char *output_of(inside_call *call, ngc_words arguments, const char *input) {
    for (size_t i = arguments.count; i-- > 0;) {
        if (ngc_starts_with(arguments.items[i], "--output="))
            return strchr(arguments.items[i], '=') + 1;
        if (i > 0 && ngc_is_listed(arguments.items[i - 1], "-o --output"))
            return arguments.items[i];
    }
    const char *output = ngc_arena_printf(&call->arena, "%s.ngcorner", keep(call, ngc_path_stem(input)));
    ngc_node *study = NULL;
    ngc_error ignored;
    if (ngc_is_yaml_path(input) && ngc_yaml_read(input, (ngc_place){0}, &study, &ignored) == NGC_OK &&
        ngc_as_string(ngc_get(study, "output"), NULL))
        output =
            keep(call, ngc_path_join(keep(call, ngc_path_folder(input)), ngc_get(study, "output")->string));
    ngc_node_free(study);
    return output;
}

ngc_status inside_call_arguments(inside_call *call, ngc_words *arguments, const char **output,
                                 ngc_error *error) {
    ngc_words words = call->words;
    *arguments = (ngc_words){0};
    *output = NULL;
    size_t next = words.count && ngc_is_listed(words.items[0], COMMANDS);
    if (next)
        add(call, arguments, words.items[0]);
    bool writes = !next || !ngc_is_listed(words.items[0], "init help");
    const char *input = next < words.count && *words.items[next] != '-' ? words.items[next++] : NULL;
    bool text_only = (!writes && *words.items[0] == 'h') ||
                     (next < words.count && ngc_is_listed(words.items[next], "--help -h --version"));
    input = input ? path_in_any_case(call, input) : text_only ? NULL : deck_of_ngspice(call);
    if (!input && !text_only)
        return ngc_fail(error, NGC_BAD_INPUT,
                        "name the deck first, as in: ngcorner \"amp.cir\" --spec \"gain>=60\"");
    if (input && !*(input + strspn(input, "0123456789.e+E-")) && !ngc_is_file(input))
        return ngc_fail(error, NGC_BAD_INPUT,
                        "ngspice has read the deck's name as the number %s; put it in double quotes", input);
    if (input)
        add(call, arguments, input);
    for (; next < words.count; next++) {
        if (next && strcmp(words.items[next - 1], "--min-yield") == 0 && strcmp(words.items[next], "1") == 0)
            return ngc_fail(error, NGC_BAD_INPUT,
                            "ngspice rounds a bare number to six digits; write --min-yield=VALUE");
        add(call, arguments, words.items[next]);
    }
    if (writes && !text_only) {
        *output = output_of(call, *arguments, input);
        add(call, arguments, "-o");
        add(call, arguments, *output);
    }
    return NGC_OK;
}
