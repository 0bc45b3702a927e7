#include "commands/versions.h"

#include <cblas.h>
#include <lapacke.h>
#include <nlopt.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>
#include <yaml.h>

static void put_triple(ngc_node *map, const char *name, int major, int minor, int patch) {
    char text[48];
    snprintf(text, sizeof text, "%d.%d.%d", major, minor, patch);
    ngc_put_string(map, name, text);
}

void ngc_put_versions(ngc_node *map, const char *ngspice) {
    ngc_put_string(map, "ngcorner", NGC_VERSION);
    if (ngspice)
        ngc_put_string(map, "ngspice", ngspice);
    char openblas[32] = "unknown";
    sscanf(openblas_get_config(), "OpenBLAS %31s", openblas);
    ngc_put_string(map, "openblas", openblas);
    lapack_int lapack[3] = {0};
    LAPACKE_ilaver(&lapack[0], &lapack[1], &lapack[2]);
    put_triple(map, "lapack", lapack[0], lapack[1], lapack[2]);
    int nlopt[3] = {0};
    nlopt_version(&nlopt[0], &nlopt[1], &nlopt[2]);
    put_triple(map, "nlopt", nlopt[0], nlopt[1], nlopt[2]);
    ngc_put_string(map, "libyaml", yaml_get_version_string());
    ngc_put_string(map, "sqlite", sqlite3_libversion());
    int xxhash = (int)XXH_versionNumber();
    put_triple(map, "xxhash", xxhash / 10000, xxhash / 100 % 100, xxhash % 100);
}
