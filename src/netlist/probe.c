/* .probe cards, as KiCad writes them. ngspice probes the cards of the top level, where the flat deck has
 * every element and no X card. So `alli` becomes a list, and a probed instance gets a stand-in: an X card
 * whose subcircuit only passes each port on to the flat elements. */
#include "netlist/model.h"

#include <string.h>

static ngc_span next_probe(const char **cursor) {
    const char *start = *cursor + strspn(*cursor, " )}");
    *cursor = ngc_skip_balanced(start, NULL, " ");
    return ngc_span_between(start, *cursor);
}

void ngc_find_probes(ngc_builder *b) {
    const ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->item_count; i++) {
        const char *cursor = top->items[i]->text;
        if (*cursor != '.' || !ngc_span_is(ngc_next_word(&cursor, " "), ".probe"))
            continue;
        for (ngc_span probe; (probe = next_probe(&cursor)).length;) {
            const char *open = memchr(probe.start, '(', probe.length);
            ngc_span name = open ? ngc_word_after(open, " (),:") : probe;
            if (!ngc_starts_with(probe.start, "v("))
                ngc_map_put_bytes(&b->probed, name.start, name.length, 0);
        }
    }
}

static void write_line(ngc_builder *b, uint32_t guard, const char *line) {
    ngc_write_card(b, guard, ".probe", line, &(ngc_fields){0});
}

void ngc_expose_ports(ngc_builder *b, ngc_scope *scope) {
    const ngc_block *block = scope->block;
    if (b->failed || scope->caller->caller || scope->guard != NGC_ALWAYS || block->port_count == 0 ||
        (!ngc_map_get(&b->probed, scope->path, NULL) && !ngc_map_get(&b->probed, "alli", NULL)))
        return;
    ngc_text call = {0}, header = {0}, globals = {0};
    ngc_text_add(&call, scope->path);
    ngc_text_printf(&header, ".subckt probed_%s", scope->path);
    ngc_text_add(&globals, ".global");
    const char **ports = ngc_arena_alloc(&b->scratch, block->port_count, sizeof *ports);
    const char *cursor = ngc_span_end(block->name);
    for (size_t i = 0; i < block->port_count; i++) {
        ngc_span port = ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
        ports[i] = ngc_arena_strndup(&b->scratch, port.start, port.length);
        ngc_text_printf(&call, " %s", scope->nodes[i]);
        ngc_text_printf(&header, " %s", ports[i]);
        scope->nodes[i] = ngc_arena_format(&scope->arena, "%s.port_%zu", scope->path, i + 1);
        ngc_text_printf(&globals, " %s", scope->nodes[i]);
    }
    ngc_text_printf(&call, " probed_%s", scope->path);
    write_line(b, NGC_ALWAYS, globals.data);
    write_line(b, NGC_ALWAYS, header.data);
    for (size_t i = 0; i < block->port_count; i++)
        write_line(b, NGC_ALWAYS,
                   ngc_arena_format(&b->scratch, "vport_%zu %s %s 0", i + 1, ports[i], scope->nodes[i]));
    write_line(b, NGC_ALWAYS, ".ends");
    write_line(b, NGC_ALWAYS, call.data);
    ngc_text_free(&call);
    ngc_text_free(&header);
    ngc_text_free(&globals);
}

static size_t count_terminals(ngc_builder *b, const ngc_card *card) {
    if (card->text[0] == 'x') {
        const ngc_block *block = ngc_library_find(&b->library, b->top->block, ngc_call_of(card).last);
        return block ? block->port_count : 0;
    }
    size_t count = 0;
    const char *cursor = card->text + strcspn(card->text, " ");
    if (!strchr("qjzm", card->text[0]))
        return strchr(".akvehlnptouy", card->text[0]) ? 0 : 2;
    for (ngc_span word; (word = ngc_next_word(&cursor, NGC_NODE_SEPARATORS)).length; count++)
        if (count >= 3 && ngc_model_find(b->top, word).scope)
            return count;
    return 0;
}

/* Sources and inductors have their currents without a probe. */
static void write_all_currents(ngc_builder *b, uint32_t guard) {
    const ngc_block *top = b->top->block;
    for (size_t i = 0; i < top->item_count; i++) {
        ngc_span name = ngc_word_after(top->items[i]->text, " (");
        size_t count =
            !b->top->guards || b->top->guards[i] == NGC_ALWAYS ? count_terminals(b, top->items[i]) : 0;
        if (count == 2)
            write_line(b, guard, ngc_arena_format(&b->scratch, ".probe i(%.*s)", NGC_SHOW(name)));
        for (size_t k = 1; count > 2 && k <= count; k++)
            write_line(b, guard, ngc_arena_format(&b->scratch, ".probe i(%.*s,%zu)", NGC_SHOW(name), k));
    }
}

void ngc_write_probes(ngc_builder *b, const char *probes, uint32_t guard) {
    bool all = ngc_map_get(&b->probed, "alli", NULL);
    for (ngc_span span; (span = next_probe(&probes)).length && !b->failed;) {
        const char *probe = ngc_arena_strndup(&b->scratch, span.start, span.length);
        size_t written = 0;
        if (strcmp(probe, "alli") == 0 && ngc_map_get(&b->probed, probe, &written) && !written) {
            ngc_map_put(&b->probed, probe, 1);
            write_all_currents(b, guard);
        } else if (strpbrk(probe, "{$<>\"")) {
            ngc_note_add(b->notes, NGC_NOTE_IGNORED, ngc_here(b), "%.100s is no node or element to probe",
                         probe);
        } else if (strchr(probe, '(') && !(all && ngc_starts_with(probe, "i("))) {
            write_line(b, guard, ngc_arena_format(&b->scratch, ".probe %s", probe));
        }
    }
}
