#include "eval/cores.h"

#include "base/file.h"

#include <math.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

/* The caller frees. "" where the file cannot be read. */
static char *read_entry(const char *folder, const char *name) {
    char *path = ngc_path_join(folder, name);
    ngc_text text = {0};
    ngc_error absent;
    ngc_read_bytes(path, (ngc_place){0}, &text, &absent);
    free(path);
    return ngc_text_release(&text);
}

/* Version 2 has "QUOTA PERIOD" or "max PERIOD" in one file; version 1 has two files, and -1 for no quota. */
static double quota_of(const char *group, bool version_2) {
    char *first = read_entry(group, version_2 ? "cpu.max" : "cpu.cfs_quota_us"), *rest = NULL;
    char *second = version_2 ? NULL : read_entry(group, "cpu.cfs_period_us");
    double quota = strtod(first, &rest), period = strtod(version_2 ? rest : second, NULL);
    free(first);
    free(second);
    return quota > 0 && period > 0 ? quota / period : INFINITY;
}

/* In a container the group's own folder may be the mount itself, so every folder up to there is tried. */
static double quota_up_from(const char *mount, const char *controllers, const char *path) {
    char *group = ngc_format("%s/%s%s", mount, controllers, path);
    size_t top = strlen(mount) + 1 + strlen(controllers);
    double least = quota_of(group, !*controllers);
    for (char *slash; (slash = strrchr(group + top, '/'));) {
        *slash = '\0';
        least = fmin(least, quota_of(group, !*controllers));
    }
    free(group);
    return least;
}

double ngc_cgroup_quota(const char *membership, const char *mount) {
    char *text = read_entry(".", membership);
    double least = INFINITY;
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) { /* NUMBER:CONTROLLERS:PATH */
        strsep(&line, ":");
        const char *controllers = strsep(&line, ":");
        if (line && (!*controllers || strstr(controllers, "cpu")))
            least = fmin(least, quota_up_from(mount, controllers, line));
    }
    free(text);
    return least;
}

size_t ngc_usable_cores(void) {
    cpu_set_t cores;
    double count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return (size_t)fmin(count, ceil(ngc_cgroup_quota("/proc/self/cgroup", "/sys/fs/cgroup")));
}

void ngc_unbind_worker(pid_t worker, size_t workers) {
    cpu_set_t own, wider;
    bool is_rank = getenv("OMPI_COMM_WORLD_RANK") || getenv("PMIX_RANK") || getenv("PMI_RANK");
    if (!is_rank || sched_getaffinity(0, sizeof own, &own) != 0 || (size_t)CPU_COUNT(&own) >= workers)
        return;
    /* Where the parent is a script that was bound as well, the kernel cuts "all" down to the job's share. */
    if (sched_getaffinity(getppid(), sizeof wider, &wider) != 0 || CPU_COUNT(&wider) <= CPU_COUNT(&own))
        memset(&wider, 0xff, sizeof wider);
    sched_setaffinity(worker, sizeof wider, &wider);
}
