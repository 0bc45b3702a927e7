/* The quota of a control group, on made-up trees. */
#include "base/file.h"
#include "check.h"
#include "eval/cores.h"

#include <string.h>
#include <unistd.h>

typedef struct entry {
    const char *path, *text;
} entry;

/* The first entry is the list of the process's groups. */
static double quota_with(const entry *entries, size_t count) {
    char root[] = "/tmp/ngcorner-cgroup-XXXXXX";
    assert_non_null(mkdtemp(root));
    char **paths = NGC_NEW(char *, count);
    ngc_error error;
    for (size_t i = 0; i < count; i++) {
        paths[i] = ngc_path_join(root, entries[i].path);
        assert_ok(ngc_write_file(paths[i], entries[i].text, strlen(entries[i].text), &error));
    }
    double quota = ngc_cgroup_quota(paths[0], root);
    for (size_t i = 0; i < count; i++) {
        while (strlen(paths[i]) >= strlen(root) && remove(paths[i]) == 0)
            *strrchr(paths[i], '/') = '\0';
        free(paths[i]);
    }
    free(paths);
    return quota;
}

TEST(the_least_quota_on_the_way_up_counts) {
    const entry tree[] = {{"groups", "0::/jobs/one\n"},
                          {"jobs/one/cpu.max", "max 100000\n"},
                          {"jobs/cpu.max", "250000 100000\n"},
                          {"cpu.max", "800000 100000\n"}};
    assert_true(quota_with(tree, NGC_COUNT(tree)) == 2.5);
    assert_true(quota_with(tree, 2) > 1e9);
}

TEST(version_1_in_a_container_has_its_group_at_the_mount) {
    const entry tree[] = {{"groups", "5:memory:/box\n4:cpu,cpuacct:/box\n"},
                          {"cpu,cpuacct/cpu.cfs_quota_us", "300000\n"},
                          {"cpu,cpuacct/cpu.cfs_period_us", "100000\n"}};
    assert_true(quota_with(tree, NGC_COUNT(tree)) == 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_quota_on_the_way_up_counts),
        cmocka_unit_test(version_1_in_a_container_has_its_group_at_the_mount),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
