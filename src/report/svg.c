#include "report/svg.h"

#include "report/page_text.h"
#include "report/svg_pointer.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* In pixels. LETTER is a generous mean width of a character. */
enum { WIDTH = 420, HEIGHT = 270, TOP = 8, BOTTOM = 40, RIGHT = 22, LETTER = 7, LINE = 14, BAR_PITCH = 20 };
enum {
    STYLES = 6,
    CROSS = 4, /* the style whose marker stands for a miss */
    MOST_BARS = 40,
    MOST_MARKERS = 1500,
    BAR_LABEL = 24,
    AXIS_LABEL = 34,
    RULE_LABEL = 22,
    CATEGORY_LABEL = 12,
    UNIT_LABEL = 8
};

typedef struct plot {
    const ngc_figure *figure;
    ngc_svg_units units;
    ngc_axis x, y;
    size_t bar_count; /* those that are drawn */
    int height;
    size_t lost; /* points that have no place on the axes */
    ngc_text *out;
    ngc_text *points; /* the values of the series that is being drawn */
} plot;

static bool shows(const plot *p, const ngc_series *series, size_t i) {
    return i < series->count && ngc_axis_shows(&p->x, series->x[i]) && ngc_axis_shows(&p->y, series->y[i]);
}

static double half_bin(const ngc_series *series) {
    if (series->count < 2)
        return 0;
    double half = fabs(series->x[series->count - 1] - series->x[0]) / (double)(series->count - 1) / 2;
    return isfinite(half) ? half : 0;
}

static void cover_series(plot *p, const ngc_series *series) {
    double half = series->style == NGC_SERIES_HISTOGRAM ? half_bin(series) : 0;
    for (size_t i = 0; i < series->count; i++) {
        if (!shows(p, series, i)) {
            /* A line's gap and an empty bin show by themselves. */
            p->lost += series->style == NGC_SERIES_POINTS || series->style == NGC_SERIES_MISSES;
            continue;
        }
        ngc_axis_cover(&p->x, series->x[i] - half);
        ngc_axis_cover(&p->x, series->x[i] + half);
        ngc_axis_cover(&p->y, series->y[i]);
        if (series->style == NGC_SERIES_HISTOGRAM) { /* with room above for the names of rules */
            ngc_axis_cover(&p->y, p->y.log ? series->y[i] / 2 : 0);
            ngc_axis_cover(&p->y, series->y[i] < 1 ? 1.15 * series->y[i] : ceil(1.15 * series->y[i]));
        }
    }
}

/* Names stand in place of numbers. Where they would collide, only every second or third one does. */
static void name_ticks(plot *p) {
    const ngc_figure *figure = p->figure;
    size_t count = figure->category_count, longest = 1;
    for (size_t i = 0; i < count; i++)
        longest = ngc_page_length(figure->categories[i]) > longest ? ngc_page_length(figure->categories[i])
                                                                   : longest;
    longest = longest < CATEGORY_LABEL ? longest : CATEGORY_LABEL;
    size_t room = (size_t)((p->x.end - p->x.start) / LETTER) / (longest + 1);
    room = room < NGC_AXIS_TICKS ? room : NGC_AXIS_TICKS;
    p->x.low = -0.5;
    p->x.high = (double)count - 0.5;
    p->x.tick_count = 0;
    for (size_t i = 0; i < count; i += 1 + (count - 1) / (room > 0 ? room : 1))
        p->x.ticks[p->x.tick_count++].value = (double)i;
}

/* Chooses the axes and their places. False where there is nothing to draw. */
static bool lay_out(plot *p) {
    const ngc_figure *figure = p->figure;
    size_t label = 0;
    for (size_t i = 0; i < p->bar_count; i++) {
        ngc_axis_cover(&p->x, figure->bars[i].value);
        ngc_axis_cover(&p->x, p->x.log ? figure->bars[i].value / 2 : 0);
        size_t length = ngc_page_length(figure->bars[i].label);
        label = length > BAR_LABEL ? BAR_LABEL : length > label ? length : label;
    }
    for (size_t i = 0; i < figure->series_count && p->bar_count == 0; i++)
        cover_series(p, &figure->series[i]);
    if (!p->x.covers && p->bar_count == 0)
        return false;
    for (size_t i = 0; i < figure->rule_count; i++)
        ngc_axis_cover_if_near(figure->rules[i].vertical ? &p->x : &p->y, figure->rules[i].value);

    if (p->bar_count > 0) {
        p->height = TOP + (int)p->bar_count * BAR_PITCH + 8 + BOTTOM;
        p->x.start = (double)(label * LETTER + 10);
        p->x.end = WIDTH - 9 * LETTER; /* the values stand in a column at the right */
    } else {
        ngc_axis_finish(&p->y, 0);
        p->x.start = (double)(ngc_axis_label_length(&p->y) * LETTER + 28);
        p->x.end = WIDTH - RIGHT;
    }
    p->y.start = p->height - BOTTOM;
    p->y.end = TOP;
    ngc_axis_finish(&p->x, (size_t)((p->x.end - p->x.start) / LETTER));
    if (figure->category_count > 0)
        name_ticks(p);
    return true;
}

/* `anchor` is a class: start, middle or end. The caller adds the words and closes the element. */
static void open_text(ngc_text *out, const char *anchor, double x, double y) {
    ngc_text_printf(out, "<text class=\"%s\" x=\"%.0f\" y=\"%.0f\">", anchor, x, y);
}

static void axis_label(ngc_text *out, const char *label, const char *unit) {
    ngc_page_short_text(out, label, AXIS_LABEL);
    if (unit[0] && !strstr(label, " (")) {
        ngc_text_add(out, " (");
        ngc_page_short_text(out, unit, UNIT_LABEL);
        ngc_text_char(out, ')');
    }
    ngc_text_add(out, "</text>");
}

static void draw_axes(const plot *p) {
    const ngc_axis *x = &p->x, *y = &p->y;
    ngc_text *out = p->out;
    ngc_text_add(out, "<path class=\"grid\" d=\"");
    for (size_t i = 0; i < x->tick_count; i++)
        ngc_text_printf(out, "M%.1f %.0fV%.0f", ngc_axis_position(x, x->ticks[i].value), y->end,
                        y->start + 4);
    for (size_t i = 0; i < y->tick_count; i++)
        ngc_text_printf(out, "M%.0f %.1fH%.0f", x->start - 4, ngc_axis_position(y, y->ticks[i].value),
                        x->end);
    ngc_text_printf(out, "\"/><path class=\"frame\" d=\"M%.0f %.0fH%.0fV%.0fH%.0fz\"/>", x->start, y->start,
                    x->end, y->end, x->start);
    for (size_t i = 0; i < x->tick_count; i++) {
        open_text(out, "middle", ngc_axis_position(x, x->ticks[i].value), y->start + 17);
        ngc_page_short_text(out,
                            p->figure->category_count > 0 ? p->figure->categories[(size_t)x->ticks[i].value]
                                                          : x->ticks[i].label.text,
                            p->figure->category_count > 0 ? CATEGORY_LABEL : SIZE_MAX);
        ngc_text_add(out, "</text>");
    }
    for (size_t i = 0; i < y->tick_count; i++) {
        open_text(out, "end", x->start - 7, ngc_axis_position(y, y->ticks[i].value) + 4);
        ngc_text_printf(out, "%s</text>", y->ticks[i].label.text);
    }
    open_text(out, "middle", (x->start + x->end) / 2, p->height - 5);
    axis_label(out, p->figure->x_label, p->units.x);
    if (p->bar_count == 0) {
        ngc_text_printf(out, "<text class=\"middle\" transform=\"translate(12 %.0f)rotate(-90)\">",
                        (y->start + y->end) / 2);
        axis_label(out, p->figure->y_label, p->units.y);
    }
}

/* Path data for a marker: a dot, square, triangle, diamond, cross or plus sign. */
static void add_marker(ngc_text *out, size_t style, double x, double y) {
    static const char *const shapes[STYLES] = {
        "h0", "m-3-3h6v6h-6z", "m0-4 4 7h-8z", "m0-4 4 4-4 4-4-4z", "m-3-3 6 6m0-6-6 6", "m-4 0h8m-4-4v8",
    };
    ngc_text_printf(out, "M%.1f %.1f%s", x, y, shapes[style % STYLES]);
}

static void add_values(const plot *p, const ngc_series *series, size_t i) {
    ngc_pointer_point(&p->x, series->x[i], &p->y, series->y[i], p->points);
}

/* Draws one marker in each cell of a grid, which is as fine as MOST_MARKERS allows. Outliers thus stay. */
static void draw_points(const plot *p, const ngc_series *series, size_t style) {
    size_t start = p->out->length, markers = MOST_MARKERS + 1;
    for (size_t cell = 1; markers > MOST_MARKERS; cell++) {
        bool *taken = NGC_NEW(bool, (size_t)WIDTH *HEIGHT);
        p->out->length = start;
        ngc_text_clear(p->points);
        markers = 0;
        for (size_t i = 0; i < series->count && markers <= MOST_MARKERS; i++) {
            if (!shows(p, series, i))
                continue;
            double x = ngc_axis_position(&p->x, series->x[i]), y = ngc_axis_position(&p->y, series->y[i]);
            bool *here = &taken[(size_t)y / cell * WIDTH + (size_t)x / cell];
            if (!*here) {
                add_marker(p->out, style, x, y);
                add_values(p, series, i);
                markers++;
            }
            *here = true;
        }
        free(taken);
    }
}

/* Of a run of points in one column of pixels, only the first, the last and the extremes can be seen. */
static void draw_line(const plot *p, const ngc_series *series, size_t style) {
    for (size_t i = 0, next = 1; i < series->count; i = next++) {
        if (!shows(p, series, i))
            continue;
        double x = ngc_axis_position(&p->x, series->x[i]), y = ngc_axis_position(&p->y, series->y[i]);
        add_values(p, series, i);
        bool starts = i == 0 || !shows(p, series, i - 1);
        if (starts && !shows(p, series, next)) {
            add_marker(p->out, style % STYLES > 0 ? style : 1, x, y); /* a line's dot has no size */
            continue;
        }
        ngc_text_printf(p->out, "%c%.1f %.1f", starts ? 'M' : ' ', x, y);
        double first = y, low = y, high = y;
        for (; shows(p, series, next) && fabs(ngc_axis_position(&p->x, series->x[next]) - x) < 0.5; next++) {
            y = ngc_axis_position(&p->y, series->y[next]);
            low = fmin(low, y);
            high = fmax(high, y);
        }
        if (low < fmin(first, y) || high > fmax(first, y))
            ngc_text_printf(p->out, " %.1f %.1f %.1f %.1f", x, low, x, high);
        if (next > i + 1)
            ngc_text_printf(p->out, " %.1f %.1f", x, y);
    }
}

static void draw_histogram(const plot *p, const ngc_series *series) {
    double half = half_bin(series), base = ngc_axis_position(&p->y, 0);
    for (size_t i = 0; i < series->count; i++) {
        if (!shows(p, series, i) || series->y[i] == 0)
            continue;
        double left = ngc_axis_position(&p->x, series->x[i] - half) - (half > 0 ? 0 : 4);
        double right = ngc_axis_position(&p->x, series->x[i] + half) + (half > 0 ? 0 : 4);
        add_values(p, series, i);
        /* One sample in a million must still be seen. */
        double top = ngc_axis_position(&p->y, series->y[i]);
        top = series->y[i] > 0 ? fmin(top, base - 1) : top;
        ngc_text_printf(p->out, "M%.1f %.1fV%.1fH%.1fV%.1f", left, base, top, right, base);
    }
}

/* Misses look the same in every plot; the other series take the styles in turn. */
static size_t style_of(const plot *p, size_t index) {
    size_t style = 0;
    for (size_t i = 0; i < index; i++)
        style += p->figure->series[i].style != NGC_SERIES_MISSES;
    return p->figure->series[index].style == NGC_SERIES_MISSES ? CROSS : style % STYLES;
}

/* Up to its data. `part` is how this path of the series is drawn. */
static void open_path(ngc_text *out, ngc_series_style part, size_t style) {
    static const char *const classes[] = {[NGC_SERIES_LINE] = "line",
                                          [NGC_SERIES_POINTS] = "points",
                                          [NGC_SERIES_HISTOGRAM] = "bins",
                                          [NGC_SERIES_MARKED_LINE] = "points",
                                          [NGC_SERIES_MISSES] = "points misses"};
    ngc_text_printf(out, "<path class=\"%s s%zu\" d=\"", classes[part], style);
}

/* Names have no order, so no line joins them. */
static bool is_joined(const plot *p, const ngc_series *series) {
    return series->style == NGC_SERIES_MARKED_LINE && p->figure->category_count == 0;
}

static void draw_series(const plot *p, size_t index) {
    const ngc_series *series = &p->figure->series[index];
    size_t style = style_of(p, index);
    if (is_joined(p, series)) {
        open_path(p->out, NGC_SERIES_LINE, style);
        draw_line(p, series, style);
        ngc_text_add(p->out, "\"/>");
    }
    ngc_text_clear(p->points);
    open_path(p->out, series->style, style);
    if (series->style == NGC_SERIES_LINE)
        draw_line(p, series, style);
    else if (series->style == NGC_SERIES_HISTOGRAM)
        draw_histogram(p, series);
    else
        draw_points(p, series, style);
    ngc_text_printf(p->out, "\" data-points=\"%s\" data-name=\"", ngc_text_string(p->points));
    ngc_page_text(p->out, series->label);
    ngc_text_add(p->out, "\"/>");
}

static void draw_spot(const plot *p, size_t index) {
    const ngc_series *series = &p->figure->series[index];
    if (!ngc_axis_shows(&p->x, series->spot_x) || !ngc_axis_shows(&p->y, series->spot_y))
        return;
    ngc_text_printf(p->out, "<path class=\"spot s%zu\" d=\"M%.1f %.1fm-3 0a3 3 0 1 0 0-.1z\"/>",
                    style_of(p, index), ngc_axis_position(&p->x, series->spot_x),
                    ngc_axis_position(&p->y, series->spot_y));
}

static void draw_bars(const plot *p) {
    double base = ngc_axis_position(&p->x, 0), size = fmax(-p->x.low, p->x.high) / 1.05;
    /* Values that need no prefix share their decimals. */
    bool alike = !p->x.log && size >= (p->x.bare ? 1e-3 : 0.1) && size < 1e4;
    for (size_t i = 0; i < p->bar_count; i++) {
        const ngc_mark *bar = &p->figure->bars[i];
        double y = (double)(TOP + 7 + i * BAR_PITCH);
        if (ngc_axis_shows(&p->x, bar->value))
            ngc_text_printf(p->out, "<path class=\"bar\" d=\"M%.1f %.0fH%.1fv14H%.1fz\"/>", base, y,
                            ngc_axis_position(&p->x, bar->value), base);
        open_text(p->out, "end", p->x.start - 7, y + 11);
        if (ngc_page_length(bar->label) > BAR_LABEL)
            ngc_page_element(p->out, "title", bar->label);
        ngc_page_short_text(p->out, bar->label, BAR_LABEL);
        ngc_text_add(p->out, "</text>");
        open_text(p->out, "start", p->x.end + 7, y + 11);
        if (alike && ngc_axis_shows(&p->x, bar->value))
            ngc_text_add(p->out, ngc_page_fixed(bar->value, 2 - (int)floor(log10(size))).text);
        else
            ngc_page_quantity(p->out, bar->value, 3, "");
        ngc_text_add(p->out, "</text>");
    }
}

static bool is_mostly_above(const plot *p, double level) {
    double votes = 0;
    for (size_t s = 0; s < p->figure->series_count; s++)
        for (size_t i = 0; i < p->figure->series[s].count; i++)
            votes += (p->figure->series[s].y[i] > level) - (p->figure->series[s].y[i] < level);
    return votes > 0;
}

/* A rule that lies off the plot is named at the nearest edge, with an arrow. `rank` counts the rules before
 * it that run the same way, so that their labels miss each other. */
static void draw_rule(const plot *p, const ngc_mark *rule, size_t rank) {
    const ngc_axis *axis = rule->vertical ? &p->x : &p->y;
    double at = ngc_axis_position(axis, rule->value), fraction = ngc_axis_fraction(axis, rule->value);
    const char *arrow = "";
    if (fraction < 0 || fraction > 1)
        arrow = rule->vertical ? (fraction < 0 ? "← " : "→ ") : (fraction < 0 ? "↓ " : "↑ ");
    else if (rule->vertical)
        ngc_text_printf(p->out, "<path class=\"rule\" d=\"M%.1f %.0fV%.0f\"/>", at, p->y.start, p->y.end);
    else
        ngc_text_printf(p->out, "<path class=\"rule\" d=\"M%.0f %.1fH%.0f\"/>", p->x.start, at, p->x.end);
    if (!rule->label[0] && !arrow[0])
        return;
    if (rule->vertical)
        open_text(p->out, fraction > 0.55 ? "note end" : "note start", at + (fraction > 0.55 ? -5 : 5),
                  (double)(TOP + LINE * (1 + rank % 8)));
    else
        open_text(
            p->out, rank % 2 ? "note start" : "note end", rank % 2 ? p->x.start + 5 : p->x.end - 5,
            at + (fraction > 0.92 || (fraction > 0.08 && is_mostly_above(p, rule->value)) ? LINE - 1 : -5));
    ngc_text_add(p->out, arrow);
    ngc_page_short_text(p->out, rule->label, RULE_LABEL);
    if (arrow[0] || !strpbrk(rule->label, "0123456789")) {
        ngc_text_char(p->out, ' ');
        const char *unit = rule->vertical ? p->units.x : p->units.y;
        ngc_page_quantity(p->out, rule->value, 4, ngc_page_length(unit) <= UNIT_LABEL ? unit : "");
    }
    ngc_text_add(p->out, "</text>");
}

static void draw_rules(const plot *p) {
    size_t ranks[2] = {0, 0};
    for (size_t i = 0; i < p->figure->rule_count; i++) {
        const ngc_mark *rule = &p->figure->rules[i];
        if (rule->vertical ? ngc_axis_shows(&p->x, rule->value)
                           : p->bar_count == 0 && ngc_axis_shows(&p->y, rule->value))
            draw_rule(p, rule, ranks[rule->vertical]++);
    }
}

static void write_legend(const plot *p) {
    ngc_text *out = p->out;
    ngc_text_add(out, "<div class=\"legend\">");
    for (size_t i = 0; i < p->figure->series_count && p->bar_count == 0; i++) {
        const ngc_series *series = &p->figure->series[i];
        if (!series->label[0])
            continue;
        ngc_text_add(out, "<span><svg viewBox=\"0 0 30 12\" aria-hidden=\"true\">");
        open_path(out, series->style, style_of(p, i));
        if (series->style == NGC_SERIES_LINE || series->style == NGC_SERIES_HISTOGRAM)
            ngc_text_add(out, series->style == NGC_SERIES_LINE ? "M0 6H30" : "M14 1h14v10H14z");
        else
            add_marker(out, style_of(p, i), 22, 6);
        ngc_text_add(out, "\"/></svg>");
        ngc_page_text(out, series->label);
        if (!isnan(series->measured)) {
            ngc_text_add(out, ": ");
            ngc_page_quantity(out, series->measured, 4, p->units.measured);
        }
        ngc_text_add(out, "</span>");
    }
    if (p->lost > 0)
        ngc_text_printf(out, "<span>Points with no place on these axes: %zu</span>", p->lost);
    if (p->bar_count < p->figure->bar_count)
        ngc_text_printf(out, "<span>The first %zu of %zu bars</span>", p->bar_count, p->figure->bar_count);
    ngc_text_add(out, "</div>");
}

/* Whether an axis takes no prefix. */
static bool is_bare(const char *label, const char *unit) {
    static const char *const words[] = {"%", "sigma", "σ", "probability", "db(", "(dB)", "(deg)"};
    for (size_t i = 0; i < NGC_COUNT(words) && !unit[0]; i++)
        if (strstr(label, words[i]))
            return true;
    return ngc_page_unit_is_bare(unit);
}

void ngc_svg_figure(const ngc_figure *figure, ngc_svg_units units, ngc_text *out) {
    ngc_text points = {0};
    plot p = {.figure = figure,
              .units = units,
              .points = &points,
              .x = {.log = figure->log_x, .bare = is_bare(figure->x_label, units.x)},
              .y = {.log = figure->log_y, .bare = is_bare(figure->y_label, units.y)},
              .bar_count = figure->bar_count < MOST_BARS ? figure->bar_count : MOST_BARS,
              .height = HEIGHT,
              .out = out};
    ngc_text_add(out, "<figure>");
    ngc_page_element(out, "figcaption", figure->title);
    if (!lay_out(&p)) {
        ngc_text_add(out, "<p class=\"quiet\">No values to plot.</p></figure>\n");
        return;
    }
    ngc_text_printf(out, "<svg class=\"plot\" viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"", WIDTH,
                    p.height);
    ngc_page_text(out, figure->title);
    ngc_text_char(out, '"');
    if (p.bar_count == 0)
        ngc_pointer_axes(figure, &p.x, units.x, &p.y, units.y, out);
    ngc_text_char(out, '>');
    draw_axes(&p);
    draw_bars(&p);
    for (size_t i = 0; i < figure->series_count && p.bar_count == 0; i++)
        draw_series(&p, i);
    draw_rules(&p);
    for (size_t i = 0; i < figure->series_count && p.bar_count == 0; i++)
        draw_spot(&p, i);
    ngc_text_free(&points);
    ngc_text_add(out, "</svg>");
    write_legend(&p);
    ngc_text_add(out, "</figure>\n");
}
