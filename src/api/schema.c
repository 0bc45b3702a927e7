/* The study's JSON Schema. */
#include "api/describe.h"

#include "base/number.h"

#include <math.h>
#include <string.h>

/* In these fragments ` stands for a double quote. */
static const char DEFINITIONS[] =
    "`definitions`: {\n"
    "    `suffixed`: {`type`: `string`, `pattern`: `^\\\\s*[-+]?([.0-9]|[iI][nN][fF])`},\n"
    "    `scalar`: {`type`: [`string`, `number`]},\n"
    "    `strings`: {`type`: [`string`, `array`], `items`: {`type`: `string`}},\n"
    "    `named`: {`type`: `object`, `additionalProperties`: {`$ref`: `#/definitions/scalar`}},\n"
    "    `list`: {`type`: `array`, `minItems`: 1, `items`: {`$ref`: `#/definitions/scalar`}},\n"
    "    `range`: {`anyOf`: [{`type`: `string`}, {`$ref`: `#/definitions/list`},\n"
    "      {`type`: `object`, `additionalProperties`: false, `minProperties`: 1, `maxProperties`: 1,\n"
    "       `properties`: {`values`: {`$ref`: `#/definitions/list`}, `sections`: {`$ref`: "
    "`#/definitions/list`}}}]},\n"
    "    `size`: {`anyOf`: [{`type`: `string`}, {`$ref`: `#/definitions/list`},\n"
    "      {`type`: `object`, `additionalProperties`: false, `minProperties`: 1,\n"
    "       `properties`: {`range`: {`$ref`: `#/definitions/list`},\n"
    "                      `grid`: {`$ref`: `#/definitions/scalar`},\n"
    "                      `values`: {`$ref`: `#/definitions/list`}}}]},\n"
    "    `testbench`: {`type`: [`string`, `object`], `required`: [`deck`], `additionalProperties`: false,\n"
    "      `properties`: {`deck`: {`type`: `string`}, `measures`: {`$ref`: `#/definitions/named`},\n"
    "                     `set`: {`$ref`: `#/definitions/named`}}}\n"
    "  }";

static const struct {
    const char *name, *schema;
} SHAPES[] = {
    {"testbenches", "`type`: `array`, `items`: {`$ref`: `#/definitions/testbench`}"},
    {"ranges", "`type`: `object`, `additionalProperties`: {`$ref`: `#/definitions/range`}"},
    {"sizes", "`anyOf`: [{`const`: `auto`}, {`type`: `object`, `properties`: {`auto`: {`type`: `boolean`}}, "
              "`additionalProperties`: {`$ref`: `#/definitions/size`}}]"},
    {"campaign", "`type`: `object`, `additionalProperties`: {`type`: [`string`, `object`]}"},
};

static void add(const char *fragment, ngc_text *out) {
    for (; *fragment; fragment++)
        ngc_text_char(out, (char)(*fragment == '`' ? '"' : *fragment));
}

static void add_string(const char *text, ngc_text *out) {
    ngc_text_char(out, '"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            ngc_text_char(out, '\\');
        ngc_text_char(out, (char)(*text == '\n' ? ' ' : *text));
    }
    ngc_text_char(out, '"');
}

static void add_number_type(const ngc_key *key, ngc_text *out) {
    bool whole = key->type == NGC_KEY_COUNT;
    add(whole ? "`anyOf`: [{`type`: `integer`" : "`anyOf`: [{`type`: `number`", out);
    if (isfinite(key->low))
        ngc_text_printf(out, ", \"%s\": %s", whole ? "minimum" : "exclusiveMinimum",
                        ngc_exact(key->low).text);
    if (isfinite(key->high))
        ngc_text_printf(out, ", \"maximum\": %s", ngc_exact(key->high).text);
    add("}, {`$ref`: `#/definitions/suffixed`}]", out);
}

static void add_commands(ngc_text *out) {
    add("`enum`: [", out);
    for (const ngc_command *const *each = ngc_commands(); *each; each++)
        ngc_text_printf(out, "\"%s\"%s", (*each)->name, each[1] ? ", " : "]");
}

static void add_type(const ngc_key *key, ngc_text *out) {
    static const char *const by_type[] = {
        [NGC_KEY_FLAG] = "`type`: `boolean`",
        [NGC_KEY_STRING] = "`type`: [`string`, `number`]",
        [NGC_KEY_PATH] = "`type`: `string`",
        [NGC_KEY_STRINGS] = "`allOf`: [{`$ref`: `#/definitions/strings`}]",
        [NGC_KEY_PATHS] = "`allOf`: [{`$ref`: `#/definitions/strings`}]",
        [NGC_KEY_NAMED] = "`allOf`: [{`$ref`: `#/definitions/named`}]",
        [NGC_KEY_TREE] = "`type`: [`object`, `array`, `string`, `number`, `boolean`]",
    };
    const char *fragment = by_type[key->type];
    for (size_t i = 0; i < NGC_COUNT(SHAPES); i++)
        if (strcmp(key->name, SHAPES[i].name) == 0)
            fragment = SHAPES[i].schema;
    if (strcmp(key->name, "command") == 0) {
        add_commands(out);
    } else if (fragment) {
        add(fragment, out);
    } else if (key->type == NGC_KEY_CHOICE) {
        add("`enum`: [`", out);
        for (const char *c = key->value; *c; c++)
            add(*c == '|' ? "`, `" : (char[]){*c, '\0'}, out);
        add("`]", out);
    } else {
        add_number_type(key, out);
    }
}

void ngc_write_schema(ngc_text *out) {
    ngc_key_tables keys = ngc_all_keys(NULL);
    add("{\n  `$schema`: `http://json-schema.org/draft-07/schema#`,\n  `title`: `ngcorner study`,\n"
        "  `type`: `object`,\n  `additionalProperties`: false,\n  `properties`: {",
        out);
    const char *separator = "";
    for (const ngc_key *const *table = keys.tables; *table; table++)
        for (const ngc_key *key = *table; key->name; key++) {
            if (ngc_find_key(keys.tables, key->name) != key)
                continue;
            ngc_text_printf(out, "%s\n    \"%s\": {\n      \"description\": ", separator, key->name);
            add_string(key->help, out);
            add(",\n      ", out);
            add_type(key, out);
            add("\n    }", out);
            separator = ",";
        }
    add("\n  },\n  ", out);
    add(DEFINITIONS, out);
    add("\n}\n", out);
}
