#include "compare/names.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static ngc_status add_alias(ngc_names *names, const ngc_node *entry, ngc_error *error) {
    if (entry->kind != NGC_NODE_STRING)
        return ngc_fail_at(error, entry->place, "'%s' must map to a name, such as vos or vos*1m, or to '-'",
                           entry->key);
    char *ours = ngc_arena_strdup(&names->arena, entry->string), *star = strrchr(ours, '*');
    ngc_alias alias = {
        .theirs = ngc_trim(ngc_arena_strdup(&names->arena, entry->key)), .scale = 1, .place = entry->place};
    if (star) {
        *star = '\0';
        alias.scaled = true;
        if (!ngc_parse_number(star + 1, &alias.scale) || !isnormal(alias.scale))
            return ngc_fail_at(error, entry->place,
                               "the scale of '%s' must be a number other than 0, not '%s'", entry->key,
                               star + 1);
    }
    alias.ours = ngc_trim(ours);
    if (!*alias.ours)
        return ngc_fail_at(error, entry->place, "'%s' maps to no name; '-' leaves it out", entry->key);
    if (alias.place.file)
        alias.place.file = ngc_arena_strdup(&names->arena, alias.place.file);
    *NGC_PUSH(names->aliases, names->count) = alias;
    return NGC_OK;
}

ngc_status ngc_names_add(ngc_names *names, const ngc_node *map, ngc_error *error) {
    if (!map)
        return NGC_OK;
    NGC_TRY(ngc_expect_kind(map, NGC_NODE_MAP, "a map of names", error));
    for (size_t i = 0; i < map->count; i++)
        NGC_TRY(add_alias(names, map->items[i], error));
    return NGC_OK;
}

/* A closing hyphen is a sign, as in slew-. */
static const char *skip_joiners(const char *c) {
    while (*c == ' ' || *c == '_' || (*c == '-' && c[1]))
        c++;
    return c;
}

bool ngc_names_alike(const char *a, const char *b) {
    for (a = skip_joiners(a), b = skip_joiners(b); *a && *b; a = skip_joiners(a + 1), b = skip_joiners(b + 1))
        if (tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return false;
    return !*a && !*b;
}

ngc_alias ngc_names_find(ngc_names *names, const char *theirs) {
    ngc_alias found = {.theirs = theirs, .ours = theirs, .scale = 1};
    for (size_t i = names ? names->count : 0; i-- > 0;)
        if (ngc_names_alike(names->aliases[i].theirs, theirs)) {
            names->aliases[i].used = true;
            found = names->aliases[i];
        }
    return found;
}

void ngc_names_free(ngc_names *names) {
    free(names->aliases);
    ngc_arena_free(&names->arena);
    *names = (ngc_names){0};
}
