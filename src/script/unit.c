#include "script/unit.h"

#include "base/memory.h"

#include <math.h>
#include <string.h>

static const struct {
    const char *name;
    ngc_unit unit;
} units[] = {
    {"V", {NGC_UNIT_SI, 2, 0, 0, 1}},
    {"A", {NGC_UNIT_SI, 0, 2, 0, 1}},
    {"s", {NGC_UNIT_SI, 0, 0, 2, 1}},
    {"Hz", {NGC_UNIT_SI, 0, 0, -2, 1}},
    {"W", {NGC_UNIT_SI, 2, 2, 0, 1}},
    {"J", {NGC_UNIT_SI, 2, 2, 2, 1}},
    {"C", {NGC_UNIT_SI, 0, 2, 2, 1}},
    {"F", {NGC_UNIT_SI, -2, 2, 2, 1}},
    {"Ohm", {NGC_UNIT_SI, 2, -2, 0, 1}},
    {"S", {NGC_UNIT_SI, -2, 2, 0, 1}},
    {"V/s", {NGC_UNIT_SI, 2, 0, -2, 1}},
    {"V/sqrt(Hz)", {NGC_UNIT_SI, 2, 0, 1, 1}},
    {"A/sqrt(Hz)", {NGC_UNIT_SI, 0, 2, 1, 1}},
    {"A/s", {NGC_UNIT_SI, 0, 2, -2, 1}},
    {"%", {NGC_UNIT_PERCENT, 0, 0, 0, 1}},
    {"dB", {NGC_UNIT_DECADE, 0, 0, 0, 20}},
    {"dB", {NGC_UNIT_DECADE, 0, 0, 0, 10}},
    {"rad", {NGC_UNIT_RADIAN, 0, 0, 0, 1}},
    {"deg", {NGC_UNIT_RADIAN, 0, 0, 0, 180 / M_PI}},
    {"degC", {NGC_UNIT_CELSIUS, 0, 0, 0, 1}},
};

static bool is_constant(ngc_unit unit) {
    return unit.kind == NGC_UNIT_SI && !unit.volt && !unit.ampere && !unit.second;
}

static bool same(ngc_unit a, ngc_unit b) {
    return a.kind == b.kind && a.volt == b.volt && a.ampere == b.ampere && a.second == b.second &&
           fabs(a.scale - b.scale) <= 1e-3 * b.scale;
}

ngc_unit ngc_unit_named(const char *name) {
    for (size_t i = 0; name && i < NGC_COUNT(units); i++)
        if (strcmp(units[i].name, name) == 0)
            return units[i].unit;
    return (ngc_unit){0};
}

ngc_unit ngc_unit_constant(double value) {
    return (ngc_unit){.kind = NGC_UNIT_SI, .scale = fabs(value)};
}

ngc_unit ngc_unit_product(ngc_unit a, ngc_unit b, double power) {
    double volt = a.volt + power * b.volt, ampere = a.ampere + power * b.ampere;
    double second = a.second + power * b.second;
    bool whole = volt == round(volt) && ampere == round(ampere) && second == round(second) &&
                 fabs(volt) + fabs(ampere) + fabs(second) < 100;
    ngc_unit_kind kind = is_constant(b) || (a.kind == NGC_UNIT_SI && b.kind == NGC_UNIT_SI) ? a.kind
                         : is_constant(a) && power == 1                                     ? b.kind
                                                        : NGC_UNIT_UNKNOWN;
    if (!whole || kind == NGC_UNIT_UNKNOWN)
        return (ngc_unit){0};
    return (ngc_unit){kind, (int)volt, (int)ampere, (int)second, a.scale * pow(b.scale, power)};
}

ngc_unit ngc_unit_sum(ngc_unit a, ngc_unit b) {
    if (is_constant(a))
        return b;
    return is_constant(b) || same(a, b) ? a : (ngc_unit){0};
}

const char *ngc_unit_name(ngc_unit unit) {
    if (unit.kind == NGC_UNIT_SI && unit.scale == 0.5) /* the mean of two */
        unit.scale = 1;
    for (size_t i = 0; i < NGC_COUNT(units); i++)
        if (same(unit, units[i].unit))
            return units[i].name;
    return NULL;
}
