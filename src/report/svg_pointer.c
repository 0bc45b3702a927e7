#include "report/svg_pointer.h"

#include "report/page_text.h"

#include <math.h>
#include <string.h>

static void add_json_string(ngc_text *json, const char *text, size_t length) {
    ngc_text_char(json, '"');
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '"' || text[i] == '\\')
            ngc_text_char(json, '\\');
        ngc_text_char(json, (char)((unsigned char)text[i] < ' ' ? ' ' : text[i]));
    }
    ngc_text_char(json, '"');
}

/* Leaves the object open. `low` and `high` are the values, or their logarithms, at `start` and `end`. */
static void add_axis(ngc_text *json, const ngc_axis *axis, const char *label, const char *unit) {
    const char *own_unit = ngc_ends_with(label, ")") ? strstr(label, " (") : NULL;
    ngc_text_add(json, "{\"name\":");
    add_json_string(json, label, own_unit ? (size_t)(own_unit - label) : strlen(label));
    ngc_text_add(json, ",\"unit\":");
    add_json_string(json, own_unit ? own_unit + 2 : unit, own_unit ? strlen(own_unit) - 3 : strlen(unit));
    ngc_text_printf(json, ",\"bare\":%d,\"log\":%d,\"low\":%.12g,\"high\":%.12g,\"start\":%.0f,\"end\":%.0f",
                    axis->bare, axis->log, axis->low, axis->high, axis->start, axis->end);
}

void ngc_pointer_axes(const ngc_figure *figure, const ngc_axis *x, const char *x_unit, const ngc_axis *y,
                      const char *y_unit, ngc_text *out) {
    ngc_text json = {0};
    ngc_text_char(&json, '[');
    add_axis(&json, x, figure->x_label, x_unit);
    for (size_t i = 0; i < figure->category_count; i++) {
        ngc_text_add(&json, i > 0 ? "," : ",\"categories\":[");
        add_json_string(&json, figure->categories[i], strlen(figure->categories[i]));
    }
    ngc_text_add(&json, figure->category_count > 0 ? "]}," : "},");
    add_axis(&json, y, figure->y_label, y_unit);
    ngc_text_add(&json, "}]");
    ngc_text_add(out, " data-axes=\"");
    ngc_page_text(out, json.data);
    ngc_text_char(out, '"');
    ngc_text_free(&json);
}

/* Four, and more where the axis spans only a small share of its values. */
static int digits_on(const ngc_axis *axis) {
    double size = axis->log ? 1 : fmax(fabs(axis->low), fabs(axis->high));
    return 4 + (int)fmin(8, fmax(0, floor(log10(size / (axis->high - axis->low)))));
}

void ngc_pointer_point(const ngc_axis *x_axis, double x, const ngc_axis *y_axis, double y, ngc_text *points) {
    ngc_text_printf(points, "%s%.*g,%.*g", points->length > 0 ? " " : "", digits_on(x_axis), x,
                    digits_on(y_axis), y);
}
