#include "base/yaml.h"
#include "check.h"

static void assert_refused(const char *text, const char *message) {
    ngc_error error;
    ngc_node *root = NULL;
    assert_int_equal(ngc_yaml_parse(text, strlen(text), "s.yaml", &root, &error), NGC_BAD_INPUT);
    assert_contains(error.message, message);
    assert_null(root);
}

TEST(numbers_and_names_keep_their_type) {
    ngc_node *root = ngc_node_new(NGC_NODE_MAP);
    ngc_text text = {0};
    ngc_put_number(root, "no", 1e-6);
    ngc_put_number(root, "1e3", 3);
    ngc_put_string(root, "word", "off");
    ngc_put_count(root, "count", 33);
    ngc_put_number(root, "far", -INFINITY);
    ngc_put_number(root, "none", NAN);
    ngc_yaml_emit(root, &text);
    assert_string_equal(text.data,
                        "'no': 1.0e-06\n'1e3': 3.0\nword: 'off'\ncount: 33\nfar: -.inf\nnone: null\n");

    ngc_error error;
    ngc_node *read = NULL;
    ngc_text again = {0};
    assert_ok(ngc_yaml_parse(text.data, text.length, "r.yaml", &read, &error));
    ngc_yaml_resolve(read);
    ngc_yaml_emit(read, &again);
    assert_string_equal(again.data, text.data);
    ngc_text_free(&again);
    ngc_text_free(&text);
    ngc_node_free(read);
    ngc_node_free(root);
}

TEST(aliases_and_merges_work) {
    const char *text = "base: &b {x: 1, y: 2}\n\nother:\n  <<: *b\n  y: 3\n";
    ngc_error error;
    ngc_node *root = NULL;
    assert_ok(ngc_yaml_parse(text, strlen(text), "s.yaml", &root, &error));
    const ngc_node *other = ngc_get(root, "other");
    assert_near(ngc_as_number(ngc_get(other, "x"), NAN), 1, 0);
    assert_near(ngc_as_number(ngc_get(other, "y"), NAN), 3, 0);
    assert_int_equal(ngc_get(other, "y")->place.line, 5);
    ngc_node_free(root);
}

TEST(bad_documents_name_their_line) {
    assert_refused("a: 1\nb: 2\na: 3\n", "s.yaml:3: the key 'a' is already given on line 1");
    assert_refused("a: 1\nb: [1, 2\n", "s.yaml:3: bad YAML");
    assert_refused("a: &x [*x]\n", "s.yaml:1: the alias *x has no anchor");
    assert_refused("# nothing\n", "empty");
    assert_refused("a: 1\n---\nb: 2\n", "s.yaml:2: a second YAML document");
}

TEST(growth_is_bounded) {
    ngc_text text = {0};
    ngc_text_add(&text, "k0: &k0 [x, x]\n");
    for (int i = 1; i < 40; i++)
        ngc_text_printf(&text, "k%d: &k%d [*k%d, *k%d]\n", i, i, i - 1, i - 1);
    assert_refused(text.data, "aliases expand past the limit");
    ngc_text_clear(&text);
    for (int i = 0; i < 100000; i++)
        ngc_text_char(&text, '[');
    assert_refused(text.data, "nested deeper");
    ngc_text_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_and_names_keep_their_type),
        cmocka_unit_test(aliases_and_merges_work),
        cmocka_unit_test(bad_documents_name_their_line),
        cmocka_unit_test(growth_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
