#include "netlist/library.h"

#include "netlist/deck_limits.h"

#include <string.h>

static bool find(const ngc_map *map, ngc_span name, size_t *index) {
    return map->entries && ngc_map_get_bytes(map, name.start, name.length, index);
}

static void put(ngc_map *map, ngc_span name, size_t index) {
    ngc_map_put_bytes(map, name.start, name.length, index);
}

static const char *after_first_word(const ngc_card *card) {
    return card->text + strcspn(card->text, " ");
}

ngc_call ngc_call_of(const ngc_card *card) {
    const char *start = after_first_word(card), *end = ngc_find_assignment(start);
    ngc_call call = {.last = {start, 0}, .assignments = end};
    for (const char *cursor = start;;) {
        ngc_span word = ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
        if (word.start >= end || ngc_starts_with(word.start, "params:") ||
            ngc_starts_with(word.start, "param:"))
            break;
        call.last = word;
    }
    call.words = ngc_span_between(start, ngc_span_end(call.last));
    return call;
}

static ngc_block *open_block(ngc_library *library, ngc_block *parent, const ngc_card *card) {
    ngc_block *block = NGC_NEW(ngc_block, 1);
    *block = (ngc_block){.name = {"", 0}, .card = card, .parent = parent};
    if (card) {
        block->name = ngc_word_after(after_first_word(card), NGC_NODE_SEPARATORS);
        if (!find(&parent->children, block->name, NULL)) /* of two with one name, the first counts */
            put(&parent->children, block->name, library->block_count);
    }
    return *NGC_PUSH(library->blocks, library->block_count) = block;
}

ngc_status ngc_library_read(const ngc_deck *deck, ngc_library *library, ngc_error *error) {
    *library = (ngc_library){.deck = deck, .owners = NGC_NEW(ngc_block *, deck->card_count)};
    ngc_block *block = open_block(library, NULL, NULL);
    size_t depth = 0;
    for (size_t i = 0; i < deck->card_count; i++) {
        const ngc_card *card = &deck->cards[i];
        bool dot = card->text[0] == '.';
        library->owners[i] = block;
        if (dot && ngc_opens_block(card->text)) {
            if (++depth > NGC_MAX_SUBCIRCUIT_DEPTH)
                return ngc_fail_at(error, card->place, "subcircuits are nested deeper than the limit of %d",
                                   NGC_MAX_SUBCIRCUIT_DEPTH);
            block = open_block(library, block, card);
            if (block->name.length == 0)
                return ngc_fail_at(error, card->place, "this .subckt has no name");
        } else if (dot && ngc_closes_block(card->text)) {
            if (!block->parent)
                return ngc_fail_at(error, card->place, "this .ends closes no .subckt");
            block = block->parent;
            depth--;
        } else if (dot && ngc_card_is(card->text, ".global")) {
            const char *cursor = after_first_word(card);
            for (ngc_span node; (node = ngc_next_word(&cursor, NGC_NODE_SEPARATORS)).length;)
                put(&library->globals, node, 0);
        } else if (card->text[0]) {
            *NGC_PUSH(block->items, block->item_count) = card;
        }
    }
    if (block->card)
        return ngc_fail_at(error, block->card->place, "the subcircuit '%.*s' has no .ends",
                           NGC_SHOW(block->name));
    return NGC_OK;
}

void ngc_library_free(ngc_library *library) {
    for (size_t i = 0; i < library->block_count; i++) {
        ngc_block *block = library->blocks[i];
        ngc_map *maps[] = {&block->children,       &block->ports,       &block->parameter_names,
                           &block->function_names, &block->model_names, &block->families};
        for (size_t k = 0; k < NGC_COUNT(maps); k++)
            ngc_map_free(maps[k]);
        free(block->items);
        free(block->parameters);
        free(block->functions);
        free(block->models);
        free(block);
    }
    free(library->blocks);
    free(library->owners);
    ngc_map_free(&library->globals);
}

ngc_block *ngc_library_find(const ngc_library *library, const ngc_block *block, ngc_span name) {
    for (size_t index = 0; block; block = block->parent)
        if (find(&block->children, name, &index))
            return library->blocks[index];
    return NULL;
}

ngc_definition *ngc_block_parameter(const ngc_block *block, ngc_span name) {
    size_t index = 0;
    return find(&block->parameter_names, name, &index) ? &block->parameters[index] : NULL;
}

const ngc_definition *ngc_block_function(const ngc_block *block, ngc_span name) {
    for (size_t index = 0; block; block = block->parent)
        if (find(&block->function_names, name, &index))
            return &block->functions[index];
    return NULL;
}

ngc_definition *ngc_block_random(const ngc_block *block, ngc_span name, const ngc_block **owner) {
    for (; block; block = block->parent) {
        ngc_definition *definition = ngc_block_parameter(block, name);
        if (definition && definition->random) {
            *owner = block;
            return definition;
        }
    }
    return NULL;
}

bool ngc_has_random_call(ngc_span expression) {
    const char *cursor = expression.start, *end = ngc_span_end(expression);
    for (ngc_span name; (name = ngc_next_name(&cursor, end)).length;)
        if (ngc_span_among(name, "agauss gauss aunif unif limit") && cursor[*cursor == ' '] == '(')
            return true;
    return false;
}

ngc_span ngc_value_as_read(ngc_span value) {
    const char *end = ngc_skip_balanced(value.start, ngc_span_end(value), " ");
    bool whole = end == value.start || *end != ' ' || strchr("+-*/^<>=?:&|", end[-1]) ||
                 (end[1] == '(' && ngc_in_name(end[-1]));
    return whole ? value : ngc_span_between(value.start, end);
}

ngc_definition *ngc_block_define(ngc_block *block, ngc_span name, ngc_span body, const ngc_card *card) {
    ngc_definition *definition = ngc_block_parameter(block, name);
    if (!definition) {
        put(&block->parameter_names, name, block->parameter_count);
        definition = NGC_PUSH(block->parameters, block->parameter_count);
    }
    *definition = (ngc_definition){name, body, .card = card, .random = ngc_has_random_call(body)};
    return definition;
}

static void add_function(ngc_block *block, ngc_key_value function, const ngc_card *card) {
    put(&block->function_names, function.name, block->function_count);
    *NGC_PUSH(block->functions, block->function_count) =
        (ngc_definition){function.name, function.value, function.formals, card, block};
}

/* The last definition counts, but a random one wins against any that is not. */
static void add_parameters(ngc_block *block, const char *cursor, const ngc_card *card) {
    bool several = card == block->card;
    for (ngc_key_value a; ngc_next_assignment(&cursor, &a);) {
        several = several || *cursor;
        if (a.formals.start) {
            add_function(block, a, card);
            continue;
        }
        ngc_span body = several ? ngc_value_as_read(a.value) : a.value;
        ngc_definition *earlier = ngc_block_parameter(block, a.name);
        if (earlier && earlier->random && !ngc_has_random_call(body)) {
            earlier->overruled = card;
            continue;
        }
        ngc_block_define(block, a.name, body, card)->cut = body.length < a.value.length;
    }
}

static void add_func_card(ngc_block *block, const ngc_card *card) {
    const char *cursor = after_first_word(card);
    ngc_key_value function = {ngc_next_word(&cursor, " (={")};
    cursor += strspn(cursor, " ");
    function.formals = (ngc_span){cursor, 0};
    if (*cursor == '(') {
        function.formals = (ngc_span){cursor + 1, strcspn(cursor + 1, ")")};
        cursor = ngc_span_end(function.formals);
    }
    function.value = ngc_span_of(cursor + strspn(cursor, ") ="));
    add_function(block, function, card);
}

/* The bins of the family `name` are name.1, name.2 and so on. */
static void add_model(ngc_block *block, size_t item) {
    ngc_span name = ngc_word_after(after_first_word(block->items[item]), " (");
    size_t index = block->model_count, first = 0;
    *NGC_PUSH(block->models, block->model_count) = (ngc_model){name, item, .last_bin = index};
    if (find(&block->model_names, name, &first)) {
        if (!block->conditional)
            return;
        while (block->models[first].twin)
            first = block->models[first].twin - 1;
        block->models[first].twin = index + 1;
    } else {
        put(&block->model_names, name, index);
    }
    ngc_span family = name;
    while (family.length > 0 && strchr("0123456789", family.start[family.length - 1]))
        family.length--;
    if (family.length == name.length || family.length < 2 || family.start[--family.length] != '.')
        return;
    if (find(&block->families, family, &first)) {
        block->models[block->models[first].last_bin].next_bin = index + 1;
        block->models[first].last_bin = index;
    } else {
        put(&block->families, family, index);
    }
}

void ngc_block_index(ngc_block *block) {
    if (block->indexed)
        return;
    block->indexed = true;
    if (block->card) {
        ngc_call header = ngc_call_of(block->card);
        const char *cursor = ngc_span_end(block->name);
        for (; cursor < ngc_span_end(header.words); block->port_count++) {
            ngc_span port = ngc_next_word(&cursor, NGC_NODE_SEPARATORS);
            if (!find(&block->ports, port, NULL))
                put(&block->ports, port, block->port_count);
        }
        add_parameters(block, header.assignments, block->card);
    }
    for (size_t i = 0; i < block->item_count; i++) {
        const ngc_card *card = block->items[i];
        if (card->text[0] != '.')
            continue;
        if (ngc_starts_with(card->text, ".para"))
            add_parameters(block, after_first_word(card), card);
        else if (ngc_starts_with(card->text, ".func"))
            add_func_card(block, card);
        else if (ngc_card_is(card->text, ".model") || ngc_card_is(card->text, ".cmodel"))
            add_model(block, i);
        else if (ngc_span_among(ngc_word_after(card->text, " ({"), ".if .elseif .else .endif"))
            block->conditional = true;
    }
}

/* ngspice sets a subcircuit's parameters by level, and within a level as they are written. A parameter's
 * level is one more than that of the others that its default names, also through functions. */
typedef struct ranking {
    const ngc_block *block;
    uint32_t *levels; /* plus 1; 0 while unknown */
    size_t depth, budget;
} ranking;

static uint32_t level_of(ranking *r, size_t index);

static uint32_t highest_level(ranking *r, ngc_span text, size_t self) {
    uint32_t highest = 0;
    const char *cursor = text.start;
    r->depth++;
    for (ngc_span name; r->budget > 0 && r->depth < NGC_MAX_EXPRESSION_DEPTH &&
                        (name = ngc_next_name(&cursor, ngc_span_end(text))).length;) {
        r->budget--;
        const ngc_block *owner = NULL;
        const ngc_definition *macro =
            *cursor == '(' ? ngc_block_function(r->block, name) : ngc_block_random(r->block, name, &owner);
        size_t index = 0;
        uint32_t level = 0;
        if (macro)
            level = highest_level(r, macro->body, self);
        else if (find(&r->block->parameter_names, name, &index) && index != self)
            level = level_of(r, index);
        highest = level > highest ? level : highest;
    }
    r->depth--;
    return highest;
}

static uint32_t level_of(ranking *r, size_t index) {
    if (!r->levels[index]) {
        r->levels[index] = 1;
        r->levels[index] = 1 + highest_level(r, r->block->parameters[index].body, index);
    }
    return r->levels[index];
}

void ngc_block_rank(ngc_block *block) {
    if (block->ranked)
        return;
    block->ranked = true;
    size_t count = block->parameter_count;
    ranking r = {block, NGC_NEW(uint32_t, count), .budget = NGC_MAX_CARD_TERMS};
    uint32_t *before = NGC_NEW(uint32_t, count + 3); /* how many have a lower level */
    for (size_t i = 0; i < count; i++) {
        r.levels[i] = level_of(&r, i) < count + 1 ? r.levels[i] : (uint32_t)count + 1;
        before[r.levels[i] + 1]++;
    }
    for (size_t level = 1; level < count + 3; level++)
        before[level] += before[level - 1];
    for (size_t i = 0; i < count; i++)
        block->parameters[i].rank = ++before[r.levels[i]];
    free(before);
    free(r.levels);
}

static ngc_block *callee_of(const ngc_library *library, const ngc_block *block, const ngc_card *card) {
    return card->text[0] == 'x' ? ngc_library_find(library, block, ngc_call_of(card).last) : NULL;
}

static void mark_shared(const ngc_library *library, ngc_block *block) {
    if (!block || block->shared)
        return;
    block->shared = true;
    for (size_t i = 0; i < block->item_count; i++)
        mark_shared(library, callee_of(library, block, block->items[i]));
}

static ngc_status survey(ngc_library *library, ngc_block *block, size_t depth, ngc_error *error) {
    block->visiting = block->reached = true;
    ngc_block_index(block);
    for (size_t i = 0; i < block->item_count; i++) {
        const ngc_card *card = block->items[i];
        ngc_block *callee = callee_of(library, block, card);
        if (callee && callee->visiting)
            return ngc_fail_at(error, card->place, "the subcircuit '%.*s' is recursive: it contains itself",
                               NGC_SHOW(callee->name));
        if (callee && depth + callee->height >= NGC_MAX_SUBCIRCUIT_DEPTH)
            return ngc_fail_at(error, card->place, "subcircuits are nested deeper than the limit of %d",
                               NGC_MAX_SUBCIRCUIT_DEPTH);
        if (callee && !callee->reached)
            NGC_TRY(survey(library, callee, depth + 1, error));
        else
            mark_shared(library, callee);
        if (callee && callee->height >= block->height)
            block->height = callee->height + 1;
        block->instances += (card->text[0] != '.') + (callee ? callee->instances : 0);
        if (block->instances > NGC_MAX_INSTANCES)
            return ngc_fail_at(error, card->place, "the circuit has more instances than the limit of %d",
                               NGC_MAX_INSTANCES);
    }
    block->visiting = false;
    return NGC_OK;
}

static bool gives_multiplier(const char *cursor) {
    for (ngc_key_value a; ngc_next_assignment(&cursor, &a);)
        if (ngc_span_is(a.name, "m"))
            return true;
    return false;
}

bool ngc_block_multiplies(const ngc_block *block, const ngc_card *card) {
    return block->multiplied_end && card < block->multiplied_end;
}

/* ngspice goes as far as the first .ends. Where a subcircuit is defined inside this one, that takes in the
 * inner one's cards, and leaves out those after it. */
static void mark_multiplied(const ngc_library *library, const ngc_block *block) {
    const ngc_deck *deck = library->deck;
    size_t first = (size_t)(block->card - deck->cards) + 1, end = first;
    while (!ngc_closes_block(deck->cards[end].text) ||
           !(library->owners[end] == block || library->owners[end]->reached || deck->has_conditions))
        end++;
    for (size_t i = first; i <= end; i++)
        library->owners[i]->multiplied_end = &deck->cards[end];
}

/* ngspice makes one pass down the deck. An X card with `m` gives that parameter to a subcircuit without one,
 * and to the X cards in it, which pass it on only if they are still to come. Subcircuits that nothing calls
 * take part if the deck has an .if anywhere, since ngspice then does not remove them first. */
static void hand_down_multipliers(ngc_library *library) {
    const ngc_deck *deck = library->deck;
    for (size_t i = 0; i < deck->card_count; i++) {
        const ngc_card *card = &deck->cards[i];
        const ngc_block *owner = library->owners[i];
        if (card->text[0] != 'x' || (!owner->reached && !deck->has_conditions) ||
            (!ngc_block_multiplies(owner, card) && !strstr(card->text, "m=")))
            continue;
        ngc_call call = ngc_call_of(card);
        ngc_block *callee = ngc_library_find(library, owner, call.last);
        if (callee)
            ngc_block_index(callee);
        if (callee && !ngc_block_parameter(callee, ngc_span_of("m")) &&
            (ngc_block_multiplies(owner, card) || gives_multiplier(call.assignments))) {
            ngc_block_rank(callee);
            ngc_definition *m = ngc_block_define(callee, ngc_span_of("m"), ngc_span_of("1"), callee->card);
            m->rank = (uint32_t)callee->parameter_count;
            mark_multiplied(library, callee);
        }
    }
}

ngc_status ngc_library_survey(ngc_library *library, ngc_error *error) {
    NGC_TRY(survey(library, library->blocks[0], 0, error));
    hand_down_multipliers(library);
    return NGC_OK;
}
