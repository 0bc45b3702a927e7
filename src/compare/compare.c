#include "compare/compare.h"

#include <math.h>
#include <strings.h>

/* Stands for the infinite coordinate of a bounded variable at its limit. */
static const double far_sigma = 10;

const ngc_row *ngc_compare_partner(const ngc_sheet *other, const ngc_row *row) {
    for (const ngc_row *found = other->rows; found < other->rows + other->row_count && !row->flaw; found++)
        if (!found->flaw && found->side == row->side && strcasecmp(found->measure, row->measure) == 0)
            return found;
    return NULL;
}

double ngc_compare_difference(double a, double b) {
    return a == b ? 0 : (b - a) / fmin(fabs(a), fabs(b));
}

bool ngc_compare_apart(double a, double b, double threshold) {
    return fabs(ngc_compare_difference(a, b)) > threshold * (1 + 1e-9);
}

bool ngc_compare_within_rounding(const ngc_row *a, const ngc_row *b, ngc_sheet_field field) {
    return fabs(a->fields[field] - b->fields[field]) <=
           (a->rounding[field] + b->rounding[field]) * (1 + 1e-9);
}

const ngc_row *ngc_compare_opposite(const ngc_sheet *result, const ngc_row *row) {
    ngc_row opposite = *row;
    opposite.side = row->side == NGC_SIDE_MIN ? NGC_SIDE_MAX : NGC_SIDE_MIN;
    return ngc_compare_partner(result, &opposite);
}

static double sigmas_of(const ngc_coordinate *coordinate) {
    if (coordinate->role != NGC_ROLE_STATISTICAL)
        return 0;
    return isinf(coordinate->value) ? copysign(far_sigma, coordinate->value) : coordinate->value;
}

double ngc_compare_angle(const ngc_row *a, const ngc_row *b) {
    ngc_map in_a = {0};
    double a_length = 0, b_length = 0, product = 0;
    bool common = false;
    for (size_t i = 0; i < a->corner_count; i++) {
        if (a->corner[i].role == NGC_ROLE_STATISTICAL)
            ngc_map_put(&in_a, a->corner[i].name, i);
        a_length = hypot(a_length, sigmas_of(&a->corner[i]));
    }
    for (size_t j = 0, i = 0; j < b->corner_count; j++) {
        b_length = hypot(b_length, sigmas_of(&b->corner[j]));
        if (!ngc_map_get(&in_a, b->corner[j].name, &i))
            continue;
        common = true;
        product += sigmas_of(&a->corner[i]) * sigmas_of(&b->corner[j]);
    }
    ngc_map_free(&in_a);
    if (!common || !(a_length > 0 && b_length > 0))
        return NAN;
    double cosine = product / a_length / b_length;
    return fabs(cosine) > 1 - 1e-14 ? (cosine > 0 ? 0 : 180) : acos(cosine) * (180 / M_PI);
}
