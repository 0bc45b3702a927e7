/* Plots as data. Commands add them; the page draws them. All strings and numbers are copied. */
#ifndef NGC_REPORT_FIGURE_H
#define NGC_REPORT_FIGURE_H

#include <stdbool.h>
#include <stddef.h>

typedef enum ngc_series_style {
    NGC_SERIES_LINE,
    NGC_SERIES_POINTS,
    NGC_SERIES_HISTOGRAM,   /* x holds the centres of equal bins */
    NGC_SERIES_MARKED_LINE, /* a few simulated points, joined */
    NGC_SERIES_MISSES       /* points that miss a spec */
} ngc_series_style;

typedef struct ngc_series {
    char *label;
    ngc_series_style style;
    size_t count; /* a few hundred at most: thin or bin first */
    double *x, *y;
    /* Where a measure was read on a waveform, and its value. NaN where not known. */
    double spot_x, spot_y, measured;
} ngc_series;

/* A labelled value: a bar, or a rule across the plot. */
typedef struct ngc_mark {
    char *label;
    double value;
    bool vertical; /* a rule at x = value, not at y = value */
} ngc_mark;

/* Either series with rules, or horizontal bars along x. */
typedef struct ngc_figure {
    char *section; /* figures of one section stand together: usually the measure's name */
    char *title, *x_label, *y_label;
    bool log_x, log_y;
    bool folded;       /* of interest to few, as a search's convergence is: the page folds it away */
    bool waveform;     /* drawn larger, and its series' `measured` are values of the section's measure */
    char **categories; /* the names of x = 0, 1, ..., where x is no number */
    size_t category_count;
    ngc_series *series;
    size_t series_count;
    ngc_mark *rules;
    size_t rule_count;
    ngc_mark *bars;
    size_t bar_count;
} ngc_figure;

/* Start from {0}. */
typedef struct ngc_figures {
    ngc_figure **items;
    size_t count;
} ngc_figures;

ngc_figure *ngc_figure_add(ngc_figures *figures, const char *section, const char *title, const char *x_label,
                           const char *y_label);
/* NULL where there is none. */
ngc_figure *ngc_figure_find(const ngc_figures *figures, const char *section, const char *title);
void ngc_figure_series(ngc_figure *figure, const char *label, ngc_series_style style, size_t count,
                       const double *x, const double *y);
void ngc_figure_spot(ngc_figure *figure, double x, double y, double measured); /* of the last series */
void ngc_figure_category(ngc_figure *figure, const char *name);
void ngc_figure_rule(ngc_figure *figure, const char *label, double value, bool vertical);
void ngc_figure_bar(ngc_figure *figure, const char *label, double value);
void ngc_figures_free(ngc_figures *figures);

#endif
