#include "surface/transform.h"

#include <float.h>
#include <math.h>
#include <string.h>

static const char *const names[NGC_TRANSFORM_KINDS] = {"none", "log", "magnitude", "db", "rejection"};

const char *ngc_transform_name(ngc_transform_kind kind) {
    return names[kind];
}

ngc_transform_kind ngc_transform_named(const char *name) {
    ngc_transform_kind kind = 0;
    while (kind < NGC_TRANSFORM_KINDS && strcmp(name, names[kind]) != 0)
        kind++;
    return kind;
}

bool ngc_transform_hides_sign(ngc_transform_kind kind) {
    return kind != NGC_TRANSFORM_NONE && kind != NGC_TRANSFORM_LOG;
}

bool ngc_transform_is_decibels(ngc_transform_kind kind) {
    return kind == NGC_TRANSFORM_DB || kind == NGC_TRANSFORM_REJECTION;
}

static double decibels_a_decade(ngc_transform_kind kind) {
    return kind == NGC_TRANSFORM_DB ? 20 : -20;
}

double ngc_transform_apply(const ngc_transform *transform, double f, double *slope) {
    switch (transform->kind) {
    case NGC_TRANSFORM_NONE:
        *slope = 1;
        return f;
    case NGC_TRANSFORM_LOG:
        return *slope = transform->sign * exp(f);
    case NGC_TRANSFORM_MAGNITUDE:
        *slope = transform->sign * copysign(1, f);
        return transform->sign * fabs(f);
    default: {
        double size = fmax(hypot(f, transform->floor), DBL_MIN), factor = decibels_a_decade(transform->kind);
        *slope = factor / M_LN10 * (f / size) / size;
        return factor * log10(size);
    }
    }
}

double ngc_transform_invert(const ngc_transform *transform, double y) {
    double size = transform->sign * y;
    switch (transform->kind) {
    case NGC_TRANSFORM_NONE:
        return y;
    case NGC_TRANSFORM_LOG:
        return size > 0 ? log(size) : NAN;
    case NGC_TRANSFORM_MAGNITUDE:
        return size >= 0 ? size : NAN;
    default:
        size = pow(10, y / decibels_a_decade(transform->kind));
        return isnormal(size * size) ? size : NAN;
    }
}
