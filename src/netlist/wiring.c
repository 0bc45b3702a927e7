/* The start of an element's card: which words are nodes, controlling sources and the model. */
#include "netlist/element.h"

#include <string.h>

typedef enum model_use { NO_MODEL, MODEL_NEXT, MODEL_LAST } model_use;

static const struct shape {
    const char *letters;
    size_t nodes, sources; /* with MODEL_LAST, the least number of nodes */
    model_use model;
} shapes[] = {{"rclvibefgh", 2, 0, NO_MODEL}, {"k", 0, 2, NO_MODEL},     {"t", 4, 0, NO_MODEL},
              {"w", 2, 1, MODEL_NEXT},        {"soy", 4, 0, MODEL_NEXT}, {"ujz", 3, 0, MODEL_NEXT},
              {"d", 2, 0, MODEL_LAST},        {"qm", 3, 0, MODEL_LAST},  {"np", 1, 0, MODEL_LAST}};

static void add_word(ngc_element *e, const char *word) {
    *NGC_PUSH(e->words, e->word_count) = word;
}

static ngc_span peek_word(const ngc_element *e) {
    return ngc_word_after(e->rest, NGC_NODE_SEPARATORS "={");
}

/* Only analog elements come here, so the node has a voltage. A subcircuit may lead to one of the top level.
 */
static void list_node(ngc_builder *b, const ngc_element *e, const char *node) {
    if (!e->certain || strcmp(node, "0") == 0 || (e->scope->caller && strchr(node, '.')) ||
        ngc_map_get(&b->listed, node, NULL))
        return;
    ngc_map_put(&b->listed, node, 0);
    ngc_text_printf(&b->circuit->solution, " v(%s)", node);
}

static void read_names(ngc_builder *b, ngc_element *e, size_t count, bool sources) {
    for (size_t i = 0; i < count && !b->failed; i++) {
        ngc_span word = ngc_next_word(&e->rest, NGC_NODE_SEPARATORS);
        if (word.length == 0 || memchr(word.start, '=', word.length) ||
            memchr(word.start, '{', word.length)) {
            ngc_refuse(b, "%.*s has too few %s", NGC_SHOW(b->holder.name),
                       sources ? "controlling elements" : "nodes");
            return;
        }
        if (e->letter == 'q' && word.length > 2 && word.start[0] == '[' && word.start[word.length - 1] == ']')
            word = (ngc_span){word.start + 1, word.length - 2}; /* PSpice's substrate */
        add_word(e, sources ? ngc_instance_name(b, e->scope, word) : ngc_node_name(b, e->scope, word));
        if (!sources)
            list_node(b, e, e->words[e->word_count - 1]);
    }
}

/* Where the number of nodes is open, the model is the last word that names one. */
static size_t count_nodes(const ngc_element *e, size_t least) {
    const char *cursor = e->rest, *end = ngc_find_assignment(cursor);
    size_t named = 0, likeliest = least;
    for (size_t i = 0;; i++) {
        ngc_span word = ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
        double number = 0;
        if (word.start >= end || memchr(word.start, '{', word.length))
            return named ? named : likeliest;
        if (i >= least && ngc_model_find(e->scope, word).scope)
            named = i;
        else if (i >= least && !ngc_span_among(word, "off thermal tnodeout") && !ngc_literal(word, &number))
            likeliest = i;
    }
}

static void read_model(ngc_builder *b, ngc_element *e, ngc_span name) {
    e->model = ngc_model_find(e->scope, name);
    if (name.length == 0)
        ngc_refuse(b, "%.*s names no model", NGC_SHOW(b->holder.name));
    else if (!e->model.scope)
        ngc_refuse_model(b, e->scope, name);
}

/* LTspice's table over the controlling nodes: e1 a b c d table=(x0,y0,x1,y1). */
static void read_table(ngc_builder *b, ngc_element *e) {
    if (e->letter != 'e' || b->dialect.release < NGC_SINCE_TABLE_OF_NODES)
        ngc_refuse(b,
                   "ngspice reads a table after the controlling nodes only on an E card, from release %d on; "
                   "write TABLE {v(a,b)} = (x0,y0) (x1,y1) in place of them",
                   NGC_SINCE_TABLE_OF_NODES);
    e->rest = ngc_span_end(peek_word(e));
    e->rest += strspn(e->rest, " =");
    add_word(e, "table=");
    e->nonlinear = true;
}

/* E, F, G and H: one control, POLY(n) or a gate with n, or a formula. */
static void read_controls(ngc_builder *b, ngc_element *e) {
    bool sources = e->letter == 'f' || e->letter == 'h';
    if (ngc_span_among(peek_word(e), "vcvs vccs cccs ccvs"))
        e->rest = ngc_span_end(peek_word(e));
    ngc_span word = peek_word(e);
    const char *after = ngc_span_end(word) + strspn(ngc_span_end(word), " ");
    double count = 1;
    if (!sources && ngc_span_among(word, "value vol cur table laplace freq") && *after &&
        strchr("={(", *after)) {
        e->nonlinear = true;
        return;
    }
    if (ngc_span_among(word, "poly nand nor and or") && *after == '(') {
        e->rest = after;
        if (!ngc_literal(ngc_next_word(&e->rest, NGC_NODE_SEPARATORS), &count) ||
            !(count >= 1 && count <= 1e4)) {
            ngc_refuse(b, "%.*s() needs the number of its inputs", NGC_SHOW(word));
            return;
        }
        add_word(e, ngc_arena_format(&b->scratch, "%.*s(%d)", NGC_SHOW(word), (int)count));
        e->nonlinear = true;
    }
    read_names(b, e, (size_t)count * (sources ? 1 : 2), sources);
    if (!sources && ngc_span_is(peek_word(e), "table"))
        read_table(b, e);
}

/* XSPICE: ports with their types, in brackets or not, and then the model. */
static void read_ports(ngc_builder *b, ngc_element *e) {
    const char *end = e->rest + strlen(e->rest), *model = end;
    while (model > e->rest && !strchr(" )]", model[-1]))
        model--;
    bool names_source = false;
    for (const char *c = e->rest; (c += strspn(c, NGC_NODE_SEPARATORS)) < model;) {
        ngc_span word = {c, strchr("[]~", *c) ? 1 : 1 + strcspn(c + 1, NGC_NODE_SEPARATORS "[]~%")};
        if (strchr("[]~%", *c) || ngc_span_is(word, "null"))
            add_word(e, ngc_arena_strndup(&b->scratch, word.start, word.length));
        else
            add_word(e,
                     names_source ? ngc_instance_name(b, e->scope, word) : ngc_node_name(b, e->scope, word));
        if (*c != '[')
            names_source = ngc_span_is(word, "%vnam");
        c = ngc_span_end(word);
    }
    e->rest = end;
    read_model(b, e, ngc_span_of(model));
}

void ngc_read_wiring(ngc_builder *b, ngc_element *e) {
    const struct shape *shape = NULL;
    for (size_t i = 0; i < NGC_COUNT(shapes); i++)
        if (strchr(shapes[i].letters, e->letter))
            shape = &shapes[i];
    ngc_refuse_lone_digital(b);
    if (e->letter == 'a') {
        read_ports(b, e);
        return;
    }
    if (!shape) {
        ngc_refuse(b, "'%.*s' is neither an element nor a dot card; a comment starts with *",
                   NGC_SHOW(b->holder.name));
        return;
    }
    read_names(b, e, shape->model == MODEL_LAST ? count_nodes(e, shape->nodes) : shape->nodes, false);
    read_names(b, e, shape->sources, true);
    if (strchr("efgh", e->letter))
        read_controls(b, e);
    /* An inductor with a formula becomes other elements. */
    if (e->certain && !e->scope->caller &&
        (e->letter == 'v' || (e->letter == 'l' && !strstr(e->rest, "i(") && !strstr(e->rest, "v("))))
        ngc_text_printf(&b->circuit->solution, " i(%s)", e->name);
    double number = 0;
    while (e->letter == 'k' && e->rest[0] == ' ' && e->rest[1] == 'l' && !b->failed &&
           strchr(e->rest + 1, ' ') && !ngc_literal(peek_word(e), &number))
        read_names(b, e, 1, true); /* LTspice couples any number of inductors */
    if (shape->model != NO_MODEL)
        read_model(b, e, ngc_next_word(&e->rest, NGC_NODE_SEPARATORS));
    const char *close = e->rest + strspn(e->rest, " ");
    if (*close == ')')
        e->rest = close + 1;
}
