#include "script/statement.h"

#include <string.h>

#define MAX_LABELS 64

typedef struct reader {
    ngc_lines lines;
    size_t next;
    ngc_arena *arena;
    ngc_notes *notes;
    ngc_error *error;
    size_t loop_count, label_count;
    const ngc_statement *open[NGC_MAX_SCRIPT_DEPTH]; /* the blocks around the next line */
    size_t depth;
} reader;

char *ngc_script_line(const char *text, ngc_arena *arena) {
    char *line = ngc_lower(ngc_arena_strdup(arena, text));
    char *out = line;
    for (const char *c = line; *c; c++) {
        bool micro = ngc_starts_with(c, "\xc2\xb5") || ngc_starts_with(c, "\xce\xbc");
        bool hard_space = ngc_starts_with(c, "\xc2\xa0");
        *out++ = (char)(micro ? 'u' : hard_space || (unsigned char)*c < ' ' ? ' ' : *c);
        c += micro || hard_space;
    }
    *out = '\0';
    return line;
}

static ngc_statement_kind kind_of(const char *keyword) {
    static const char *const keywords[] = {[NGC_STATEMENT_IF] = "if",
                                           [NGC_STATEMENT_WHILE] = "while",
                                           [NGC_STATEMENT_DOWHILE] = "dowhile",
                                           [NGC_STATEMENT_REPEAT] = "repeat",
                                           [NGC_STATEMENT_FOREACH] = "foreach",
                                           [NGC_STATEMENT_BREAK] = "break",
                                           [NGC_STATEMENT_CONTINUE] = "continue",
                                           [NGC_STATEMENT_LABEL] = "label",
                                           [NGC_STATEMENT_GOTO] = "goto"};
    for (size_t kind = 0; kind < NGC_COUNT(keywords); kind++)
        if (keywords[kind] && strcmp(keywords[kind], keyword) == 0)
            return (ngc_statement_kind)kind;
    return NGC_STATEMENT_COMMAND;
}

static const char *label_of(const ngc_statement *statement) {
    return statement->words.count > 1 ? statement->words.items[1] : "";
}

/* Turns each `goto label` in a statement into a jump of `kind` to `loop`; with no loop, only counts them. */
static size_t aim_gotos(ngc_statement *statement, const char *label, ngc_statement_kind kind,
                        const ngc_statement *loop) {
    size_t count = statement->kind == NGC_STATEMENT_GOTO && strcmp(label_of(statement), label) == 0;
    if (count && loop) {
        statement->kind = kind;
        statement->target = loop;
    }
    for (ngc_statement *inner = statement->body; inner; inner = inner->next)
        count += aim_gotos(inner, label, kind, loop);
    for (ngc_statement *inner = statement->otherwise; inner; inner = inner->next)
        count += aim_gotos(inner, label, kind, loop);
    return count;
}

/* Puts the statements from *link to `last` into a new block or endless loop. */
static void wrap(reader *r, ngc_statement **link, ngc_statement *last, const ngc_statement *label,
                 bool forward) {
    ngc_statement *loop = ngc_arena_alloc(r->arena, 1, sizeof *loop);
    *loop = (ngc_statement){.kind = forward ? NGC_STATEMENT_BLOCK : NGC_STATEMENT_REPEAT,
                            .place = label->place,
                            .words = {label->words.items, 1},
                            .body = *link,
                            .next = last->next,
                            .loop = r->loop_count++};
    last->next = NULL;
    *link = loop;
    if (!forward) {
        last->next = ngc_arena_alloc(r->arena, 1, sizeof *loop);
        *last->next = (ngc_statement){.kind = NGC_STATEMENT_BREAK, .place = label->place, .target = loop};
    }
    aim_gotos(loop, label_of(label), forward ? NGC_STATEMENT_BREAK : NGC_STATEMENT_CONTINUE, loop);
}

/* Forward jumps first, so that a loop made of a backward one takes their blocks in whole. */
static void lower_gotos(reader *r, ngc_statement **list) {
    for (ngc_statement *label = *list; label; label = label->next) {
        if (label->kind != NGC_STATEMENT_LABEL)
            continue;
        ngc_statement **first = list;
        while (*first != label && !aim_gotos(*first, label_of(label), NGC_STATEMENT_BREAK, NULL))
            first = &(*first)->next;
        if (*first == label)
            continue;
        ngc_statement *last = *first;
        while (last->next != label)
            last = last->next;
        wrap(r, first, last, label, true);
        lower_gotos(r, &(*first)->body);
    }
    for (ngc_statement *label = *list; label; label = label->next) {
        ngc_statement *last = NULL;
        for (ngc_statement *s = label->next; s && label->kind == NGC_STATEMENT_LABEL; s = s->next)
            if (aim_gotos(s, label_of(label), NGC_STATEMENT_CONTINUE, NULL))
                last = s;
        if (last) {
            wrap(r, &label->next, last, label, false);
            lower_gotos(r, &label->next->body);
        }
    }
}

static const ngc_statement *loop_of_jump(const reader *r, const ngc_statement *jump) {
    double levels = 1;
    if (jump->words.count > 1 && !ngc_word_number(jump->words.items[1], &levels))
        levels = 1;
    for (size_t i = r->depth; i-- > 0;)
        if (r->open[i]->kind != NGC_STATEMENT_IF && --levels < 1)
            return r->open[i];
    return NULL;
}

static ngc_status read_list(reader *r, ngc_statement **list, const char **closer);

static ngc_status read_block(reader *r, ngc_statement *block) {
    if (r->depth == NGC_MAX_SCRIPT_DEPTH)
        return ngc_fail_at(r->error, block->place, "blocks are nested more than %d deep",
                           NGC_MAX_SCRIPT_DEPTH);
    if (block->kind != NGC_STATEMENT_IF)
        block->loop = r->loop_count++;
    r->open[r->depth++] = block;
    const char *closer = NULL;
    NGC_TRY(read_list(r, &block->body, &closer));
    if (closer && strcmp(closer, "else") == 0)
        NGC_TRY(read_list(r, &block->otherwise, &closer));
    r->depth--;
    if (!closer)
        ngc_note_add(
            r->notes, NGC_NOTE_WARNING, block->place,
            "this `%s` has no `end`, so ngspice would not run it; it is read as ending with the script",
            block->words.items[0]);
    return NGC_OK;
}

/* Reads up to the `end` or `else` of the innermost open block, which becomes *closer. */
static ngc_status read_list(reader *r, ngc_statement **list, const char **closer) {
    *closer = NULL;
    for (ngc_statement **link = list; !*closer && r->next < r->lines.count;) {
        const ngc_line *line = &r->lines.items[r->next++];
        ngc_words words = ngc_words_split(ngc_script_line(line->text, r->arena), r->arena);
        if (words.count == 0 || strchr("*#", words.items[0][0]))
            continue;
        const char *keyword = words.items[0];
        if (ngc_is_listed(keyword, "end else")) {
            const ngc_statement *block = r->depth ? r->open[r->depth - 1] : NULL;
            if (block && (keyword[1] == 'n' || (block->kind == NGC_STATEMENT_IF && list == &block->body)))
                *closer = keyword;
            else
                ngc_note_add(r->notes, NGC_NOTE_WARNING, line->place, "this `%s` belongs to no block",
                             keyword);
            continue;
        }
        ngc_statement *statement = *link = ngc_arena_alloc(r->arena, 1, sizeof *statement);
        *statement = (ngc_statement){.kind = kind_of(keyword), .place = line->place, .words = words};
        link = &statement->next;
        if (statement->kind >= NGC_STATEMENT_IF && statement->kind <= NGC_STATEMENT_FOREACH)
            NGC_TRY(read_block(r, statement));
        if (statement->kind == NGC_STATEMENT_BREAK || statement->kind == NGC_STATEMENT_CONTINUE)
            statement->target = loop_of_jump(r, statement);
        if (statement->kind == NGC_STATEMENT_LABEL && ++r->label_count > MAX_LABELS)
            return ngc_fail_at(r->error, line->place, "the script has more than %d labels", MAX_LABELS);
    }
    lower_gotos(r, list);
    return NGC_OK;
}

ngc_status ngc_statements_read(ngc_lines lines, ngc_arena *arena, ngc_notes *notes,
                               ngc_statements *statements, ngc_error *error) {
    if (lines.count > NGC_MAX_SCRIPT_LINES)
        return ngc_fail_at(error, lines.items[NGC_MAX_SCRIPT_LINES].place,
                           "the script has more than %d lines", NGC_MAX_SCRIPT_LINES);
    reader r = {.lines = lines, .arena = arena, .notes = notes, .error = error};
    const char *closer = NULL;
    *statements = (ngc_statements){0};
    NGC_TRY(read_list(&r, &statements->first, &closer));
    statements->loop_count = r.loop_count;
    return NGC_OK;
}
