/* A short seeded run of the fuzz target: test decks and expressions with pieces cut, copied and changed. */
#include "base/file.h"
#include "base/random.h"
#include "built.h"
#include "check.h"
#include "fuzz_deck.h"

static const char *const pieces[] = {"{",
                                     "}",
                                     "(",
                                     ")",
                                     "'",
                                     "\"",
                                     "=",
                                     ",",
                                     " ",
                                     "\n",
                                     "\n+",
                                     "*",
                                     "-",
                                     "?",
                                     ":",
                                     "**",
                                     "0",
                                     "1e999",
                                     "v(n)",
                                     "temper",
                                     "k",
                                     "f(",
                                     "limit(",
                                     "m=2",
                                     "\n.ends\n",
                                     "\n.if ",
                                     "\n.else\n",
                                     "\xc2\xb5",
                                     "[",
                                     "poly(2)",
                                     "agauss(0,1,1)",
                                     "\n.lib kit tt\n",
                                     "\n.include deck\n",
                                     "\n.control\n"};

static void mutate(ngc_text *text, ngc_random *random) {
    size_t at = 1 + ngc_random_below(random, text->length), from = ngc_random_below(random, text->length);
    size_t choice = ngc_random_below(random, 3), span = ngc_random_below(random, 12);
    ngc_text changed = {0};
    ngc_text_append(&changed, text->data, at);
    if (choice == 0)
        ngc_text_add(&changed, pieces[ngc_random_below(random, NGC_COUNT(pieces))]);
    else if (choice == 1)
        ngc_text_append(&changed, text->data + from, from + span < text->length ? span : 0);
    else if (at + span < text->length)
        at += span;
    ngc_text_append(&changed, text->data + at, text->length - at);
    ngc_text_free(text);
    *text = changed;
}

/* Gives how many of the runs made a circuit. */
static size_t fuzz(const char *seed, unsigned kind, size_t runs) {
    size_t accepted = 0;
    for (size_t run = 0; run < runs; run++) {
        ngc_random random = ngc_random_stream(1, seed, run);
        ngc_text text = {0};
        ngc_text_char(&text, (char)((ngc_random_below(&random, 32) & ~8U) | kind));
        ngc_text_add(&text, seed);
        for (size_t edits = 1 + ngc_random_below(&random, 2); edits > 0; edits--)
            mutate(&text, &random);
        accepted += fuzz_deck((const uint8_t *)text.data, text.length);
        ngc_text_free(&text);
    }
    return accepted;
}

TEST(changed_decks_are_read_or_refused) {
    static const char *const names[] = {"elements", "formulas", "scopes", "multipliers",
                                        "bins",     "xspice",   "sources"};
    for (size_t i = 0; i < NGC_COUNT(names); i++) {
        char *path = ngc_format("%s/tests/e2e/decks/%s.cir", getenv("NGCORNER_SOURCE"), names[i]);
        ngc_text seed = {0};
        ngc_error error;
        assert_ok(ngc_read_text(path, (ngc_place){0}, &seed, &error));
        assert_in_range(fuzz(seed.data, 0, 200), 5, 195);
        ngc_text_free(&seed);
        free(path);
    }
}

TEST(changed_expressions_are_read_or_refused) {
    assert_in_range(fuzz("a>1 ? -f(k)**2/max(a,2k) : !(v(n,0)%3) + table(a,0,1,2,3)*unif(1,0.1)", 8, 1000),
                    20, 980);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(changed_decks_are_read_or_refused),
        cmocka_unit_test(changed_expressions_are_read_or_refused),
    };
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
