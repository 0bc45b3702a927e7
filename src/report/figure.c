#include "report/figure.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

static char *copy_of(const char *text) {
    return ngc_strdup(text ? text : "");
}

ngc_figure *ngc_figure_add(ngc_figures *figures, const char *section, const char *title, const char *x_label,
                           const char *y_label) {
    ngc_figure *figure = NGC_NEW(ngc_figure, 1);
    *figure = (ngc_figure){.section = copy_of(section),
                           .title = copy_of(title),
                           .x_label = copy_of(x_label),
                           .y_label = copy_of(y_label)};
    *NGC_PUSH(figures->items, figures->count) = figure;
    return figure;
}

ngc_figure *ngc_figure_find(const ngc_figures *figures, const char *section, const char *title) {
    for (size_t i = 0; i < figures->count; i++)
        if (strcmp(figures->items[i]->section, section) == 0 && strcmp(figures->items[i]->title, title) == 0)
            return figures->items[i];
    return NULL;
}

void ngc_figure_series(ngc_figure *figure, const char *label, ngc_series_style style, size_t count,
                       const double *x, const double *y) {
    ngc_series series = {copy_of(label),
                         style,
                         count,
                         ngc_copy(x, count, sizeof *x),
                         ngc_copy(y, count, sizeof *y),
                         NAN,
                         NAN,
                         NAN};
    *NGC_PUSH(figure->series, figure->series_count) = series;
}

void ngc_figure_spot(ngc_figure *figure, double x, double y, double measured) {
    ngc_series *series = &figure->series[figure->series_count - 1];
    series->spot_x = x;
    series->spot_y = y;
    series->measured = measured;
}

void ngc_figure_category(ngc_figure *figure, const char *name) {
    char *copy = copy_of(name);
    *NGC_PUSH(figure->categories, figure->category_count) = copy;
}

void ngc_figure_rule(ngc_figure *figure, const char *label, double value, bool vertical) {
    *NGC_PUSH(figure->rules, figure->rule_count) = (ngc_mark){copy_of(label), value, vertical};
}

void ngc_figure_bar(ngc_figure *figure, const char *label, double value) {
    *NGC_PUSH(figure->bars, figure->bar_count) = (ngc_mark){copy_of(label), value, false};
}

static void free_marks(ngc_mark *marks, size_t count) {
    for (size_t i = 0; i < count; i++)
        free(marks[i].label);
    free(marks);
}

void ngc_figures_free(ngc_figures *figures) {
    for (size_t i = 0; i < figures->count; i++) {
        ngc_figure *figure = figures->items[i];
        for (size_t s = 0; s < figure->series_count; s++) {
            free(figure->series[s].label);
            free(figure->series[s].x);
            free(figure->series[s].y);
        }
        free(figure->series);
        for (size_t c = 0; c < figure->category_count; c++)
            free(figure->categories[c]);
        free((void *)figure->categories);
        free_marks(figure->rules, figure->rule_count);
        free_marks(figure->bars, figure->bar_count);
        free(figure->section);
        free(figure->title);
        free(figure->x_label);
        free(figure->y_label);
        free(figure);
    }
    free(figures->items);
    *figures = (ngc_figures){0};
}
