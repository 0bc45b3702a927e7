/* --help, the man page and bash completion. */
#include "api/describe.h"

#include <ctype.h>
#include <string.h>

enum { WIDTH = 100, OPTION_COLUMN = 32 };

static const char PURPOSE[] = "Finds how bad each performance of an unmodified ngspice netlist can get over "
                              "process, mismatch and operating "
                              "conditions, at which corner, and with what yield. INPUT is an ngspice deck, "
                              "or a YAML study that names decks. "
                              "Every option has a key in the study; options win.";

static const char EXAMPLE[] = "ngcorner ota.cir --range vdd=1.62:1.98 --range temp=-40:125 --spec 'gain>=60'";

typedef struct entry {
    const char *term, *meaning;
} entry;

static const entry TEXT_OPTIONS[] = {
    {"--help", "Show the program's help, or after a command its own"},
    {"--version", "Show the versions of ngcorner, ngspice and the libraries"},
    {"--schema", "Print the study's JSON Schema, for editors"},
    {"--completion", "Print the completion script for bash"},
    {"--man-page", "Print the man page"},
};

static const entry EXIT_STATUSES[] = {
    {"0", "Finished, and nothing is missed"},
    {"1", "Finished, and a spec is missed at --sigma, or the yield is below --min-yield"},
    {"2", "Bad input or usage, or the output folder cannot be used; no report is written"},
    {"3", "No trustworthy result: the nominal circuit does not simulate, a search or an estimate did not "
          "converge, "
          "or the run was interrupted"},
};

static const entry FILES[] = {
    {"report.yaml", "The results, for scripts"},
    {"report.html", "The results, for people; it needs no network"},
    {"samples.csv", "Each point and its measures"},
    {"corners/", "A deck for each corner, which plain ngspice runs"},
    {"samples.sqlite", "Every finished simulation; running again resumes from it"},
};

static const entry ENVIRONMENT[] = {
    {"NGCORNER_LIBNGSPICE", "The libngspice to load where --libngspice names none"},
    {"PDK_ROOT", "Expanded in a deck's include paths, like any other variable"},
    {"NO_COLOR", "Turns colour off"},
};

/* How one format writes a list. */
typedef void (*entry_writer)(entry item, ngc_text *out);

/* Appends words from `column` on, wrapped to lines that start at `indent`. */
static void wrap(const char *text, size_t column, size_t indent, ngc_text *out) {
    for (bool first = true; *text; first = false) {
        size_t length = strcspn(text, " \n");
        if (!first && column + 1 + length > WIDTH) {
            ngc_text_printf(out, "\n%*s", (int)indent, "");
            column = indent;
        } else if (!first) {
            ngc_text_char(out, ' ');
            column++;
        }
        ngc_text_append(out, text, length);
        column += length;
        text += length + strspn(text + length, " \n");
    }
    ngc_text_char(out, '\n');
}

static void write_aligned(entry item, size_t column, ngc_text *out) {
    bool fits = strlen(item.term) + 4 <= column;
    ngc_text_printf(out, "  %s%s%*s", item.term, fits ? "" : "\n",
                    (int)(fits ? column - 2 - strlen(item.term) : column), "");
    wrap(item.meaning, column, column, out);
}

static void write_plain(entry item, ngc_text *out) {
    write_aligned(item, OPTION_COLUMN, out);
}

static void write_options(const ngc_key *keys, entry_writer write, ngc_text *out) {
    for (const ngc_key *key = keys; key && key->name; key++) {
        if (!key->option)
            continue;
        ngc_text term = {0};
        if (key->letter)
            ngc_text_printf(&term, "-%c, ", key->letter);
        ngc_text_printf(&term, "--%s", key->option);
        if (key->type != NGC_KEY_FLAG)
            ngc_text_printf(&term, " %s", key->value);
        char *help = ngc_strdup(key->help);
        help[0] = (char)toupper((unsigned char)help[0]);
        write((entry){term.data, help}, out);
        free(help);
        ngc_text_free(&term);
    }
}

static void write_common_options(entry_writer write, ngc_text *out) {
    ngc_key_tables keys = ngc_keys_of(NULL);
    for (const ngc_key *const *table = keys.tables; *table; table++)
        write_options(*table, write, out);
}

static void write_entries(const entry *entries, size_t count, entry_writer write, ngc_text *out) {
    for (size_t i = 0; i < count; i++)
        write(entries[i], out);
}

static void write_command_help(const ngc_command *command, ngc_text *out) {
    ngc_text_printf(out, "Usage: ngcorner %s %s [OPTION...]\n\n", command->name, command->arguments);
    wrap(command->description, 0, 0, out);
    ngc_text_printf(out, "\nExample:\n  %s\n\nOptions:\n", command->example);
    write_options(command->keys, write_plain, out);
    write_common_options(write_plain, out);
}

void ngc_write_help(const ngc_command *command, ngc_text *out) {
    if (command) {
        write_command_help(command, out);
        return;
    }
    ngc_text_add(out, "Usage: ngcorner [COMMAND] INPUT [OPTION...]\n\n");
    wrap(PURPOSE, 0, 0, out);
    ngc_text_printf(out, "\nExample:\n  %s\n\nCommands ('ngcorner COMMAND --help' has their own options):\n",
                    EXAMPLE);
    for (const ngc_command *const *each = ngc_commands(); *each; each++)
        write_aligned((entry){(*each)->name, (*each)->brief}, 12, out);
    ngc_text_add(out, "\nOptions:\n");
    write_common_options(write_plain, out);
    write_entries(TEXT_OPTIONS, NGC_COUNT(TEXT_OPTIONS), write_plain, out);
    ngc_text_add(out, "\nExit status:\n");
    for (size_t i = 0; i < NGC_COUNT(EXIT_STATUSES); i++)
        write_aligned(EXIT_STATUSES[i], 5, out);
}

/* One line of text for roff. */
static void write_roff(const char *before, const char *text, const char *after, ngc_text *out) {
    ngc_text_printf(out, "%s\\&", before);
    for (; *text; text++) {
        const char *escape = *text == '-'    ? "\\-"
                             : *text == '\\' ? "\\e"
                             : *text == '\'' ? "\\(aq"
                             : *text == '\n' ? "\n\\&"
                                             : NULL;
        ngc_text_append(out, escape ? escape : text, escape ? strlen(escape) : 1);
    }
    ngc_text_printf(out, "%s\n", after);
}

static void write_tagged(entry item, ngc_text *out) {
    write_roff(".TP\n\\fB", item.term, "\\fR", out);
    write_roff("", item.meaning, "", out);
}

static void write_example(const char *example, ngc_text *out) {
    write_roff(".PP\n.RS 2\n.na\n", example, "\n.ad\n.RE", out);
}

void ngc_write_man_page(ngc_text *out) {
    ngc_text_add(out, ".TH NGCORNER 1 \"\" \"ngcorner " NGC_VERSION "\" \"User Commands\"\n.nh\n"
                      ".SH NAME\nngcorner \\- worst-case corners and yield of ngspice netlists\n"
                      ".SH SYNOPSIS\n.B ngcorner\n[\\fICOMMAND\\fR] \\fIINPUT\\fR [\\fIOPTION\\fR...]\n");
    write_roff(".SH DESCRIPTION\n", PURPOSE, "", out);
    write_example(EXAMPLE, out);
    ngc_text_add(out, ".SH COMMANDS\n");
    for (const ngc_command *const *each = ngc_commands(); *each; each++) {
        ngc_text_printf(out, ".SS %s %s\n", (*each)->name, (*each)->arguments);
        write_roff("", (*each)->description, "", out);
        write_example((*each)->example, out);
        write_options((*each)->keys, write_tagged, out);
    }
    ngc_text_add(out, ".SH OPTIONS\n");
    write_common_options(write_tagged, out);
    write_entries(TEXT_OPTIONS, NGC_COUNT(TEXT_OPTIONS), write_tagged, out);
    ngc_text_add(out, ".SH EXIT STATUS\n");
    write_entries(EXIT_STATUSES, NGC_COUNT(EXIT_STATUSES), write_tagged, out);
    ngc_text_add(out, ".SH FILES\nIn the output folder:\n");
    write_entries(FILES, NGC_COUNT(FILES), write_tagged, out);
    ngc_text_add(out, ".SH ENVIRONMENT\n");
    write_entries(ENVIRONMENT, NGC_COUNT(ENVIRONMENT), write_tagged, out);
    ngc_text_add(out, ".SH SEE ALSO\n.BR ngspice (1),\nand the manual in share/doc/ngcorner.\n");
}

static void write_option_words(const ngc_key *keys, ngc_text *out) {
    for (const ngc_key *key = keys; key && key->name; key++)
        if (key->option)
            ngc_text_printf(out, " --%s", key->option);
}

/* A case for each option whose value is not a file's name. */
static void write_value_cases(ngc_text *out) {
    ngc_key_tables keys = ngc_all_keys(NULL);
    for (const ngc_key *const *table = keys.tables; *table; table++)
        for (const ngc_key *key = *table; key->name; key++) {
            bool files = key->type == NGC_KEY_FLAG || key->type == NGC_KEY_PATH || key->type == NGC_KEY_PATHS;
            if (!key->option || files || ngc_find_key(keys.tables, key->name) != key)
                continue;
            ngc_text_printf(out, "    --%s) words='", key->option);
            for (const char *c = key->value; key->type == NGC_KEY_CHOICE && *c; c++)
                ngc_text_char(out, (char)(*c == '|' ? ' ' : *c));
            ngc_text_add(out, "' files= ;;\n");
        }
}

void ngc_write_completion(ngc_text *out) {
    ngc_text_add(out, "# bash completion for ngcorner\n_ngcorner() {\n"
                      "    local word=${COMP_WORDS[COMP_CWORD]} words= files=yes own=\n"
                      "    case ${COMP_WORDS[1]} in\n");
    for (const ngc_command *const *each = ngc_commands(); *each; each++) {
        ngc_text_printf(out, "    %s) own='", (*each)->name);
        write_option_words((*each)->keys, out);
        ngc_text_add(out, "' ;;\n");
    }
    ngc_text_add(out, "    *) own='");
    write_option_words(ngc_commands()[0]->keys, out);
    ngc_text_add(out, "' ;;\n    esac\n    case ${COMP_WORDS[COMP_CWORD - 1]} in\n");
    write_value_cases(out);
    ngc_text_add(out, "    *)\n        if [[ $word == -* ]]; then\n            files= words=\"$own");
    ngc_key_tables keys = ngc_keys_of(NULL);
    for (const ngc_key *const *table = keys.tables; *table; table++)
        write_option_words(*table, out);
    for (size_t i = 0; i < NGC_COUNT(TEXT_OPTIONS); i++)
        ngc_text_printf(out, " %s", TEXT_OPTIONS[i].term);
    ngc_text_add(out, "\"\n        elif ((COMP_CWORD == 1)); then\n            words='");
    for (const ngc_command *const *each = ngc_commands(); *each; each++)
        ngc_text_printf(out, " %s", (*each)->name);
    ngc_text_add(out, "'\n        fi ;;\n    esac\n"
                      "    mapfile -t COMPREPLY < <(compgen -W \"$words\" ${files:+-f} -- \"$word\")\n"
                      "}\ncomplete -o filenames -F _ngcorner ngcorner\n");
}
