#include "waveform.h"

#include <math.h>

/* A trace keeps the lowest and the highest point of each of this many runs of points. */
enum { TRACE_RUNS = 200 };

/* `form` is 'd' for decibels, 'p' for the phase, 'm' for the magnitude or 'r' for the real part. */
static double element(const vector_info *vector, size_t i, char form) {
    double real = vector->v_realdata ? vector->v_realdata[i] : vector->v_compdata[i].cx_real;
    double imaginary = vector->v_realdata ? 0 : vector->v_compdata[i].cx_imag;
    switch (form) {
    case 'd':
        return 20 * log10(hypot(real, imaginary));
    case 'p':
        return atan2(imaginary, real);
    case 'm':
        return hypot(real, imaginary);
    default:
        return real;
    }
}

void ngc_digest_plot(ngc_spice *spice, ngc_answer *answer) {
    for (char *const *name = ngc_spice_vectors(spice, NULL); *name; name++) {
        const vector_info *vector = ngc_spice_vector(spice, *name);
        double mean = 0;
        for (int i = 0; vector && i < vector->v_length; i++)
            mean += element(vector, (size_t)i, 'm') / vector->v_length;
        *NGC_PUSH(answer->digest, answer->digest_count) = mean;
    }
}

/* The caller frees the values. `form` applies to a complex vector, and *complex says whether it is one. */
static double *read_vector(ngc_spice *spice, const char *name, char form, size_t *count, bool *complex) {
    const vector_info *vector = ngc_spice_vector(spice, name);
    *count = vector ? (size_t)vector->v_length : 0;
    *complex = vector && !vector->v_realdata;
    double *values = NGC_NEW(double, *count);
    for (size_t i = 0; vector && i < *count; i++)
        values[i] = vector->v_realdata ? vector->v_realdata[i] : element(vector, i, form);
    return values;
}

/* From radians to degrees, with no jump of a whole turn between neighbours. */
static void unwrap(double *phase, size_t count) {
    for (size_t i = 0; i < count; i++) {
        phase[i] *= 180 / M_PI;
        if (i > 0)
            phase[i] = phase[i - 1] + remainder(phase[i] - phase[i - 1], 360);
    }
}

typedef struct curve {
    double *x, *y;
    double *phase; /* NULL unless y is the magnitude of a frequency response */
    size_t count;
} curve;

static void put_point(const curve *whole, size_t i, ngc_node *trace) {
    if (!isfinite(whole->x[i]) || !isfinite(whole->y[i]))
        return;
    ngc_put_number(ngc_put_list(trace, "x"), NULL, whole->x[i]);
    ngc_put_number(ngc_put_list(trace, "y"), NULL, whole->y[i]);
    if (whole->phase)
        ngc_put_number(ngc_put_list(trace, "phase"), NULL, whole->phase[i]);
}

static void put_thinned(const curve *whole, ngc_node *trace) {
    size_t run = (whole->count + TRACE_RUNS - 1) / TRACE_RUNS;
    for (size_t first = 0; first < whole->count; first += run) {
        size_t low = first, high = first;
        for (size_t i = first; i < first + run && i < whole->count; i++) {
            low = whole->y[i] < whole->y[low] ? i : low;
            high = whole->y[i] >= whole->y[high] ? i : high;
        }
        put_point(whole, low < high ? low : high, trace);
        if (low != high)
            put_point(whole, low < high ? high : low, trace);
    }
}

/* A null node where there is no curve to draw. */
static ngc_node *trace_of(ngc_spice *spice, const ngc_waveform *waveform) {
    curve whole = {0};
    size_t x_count = 0;
    bool complex = false;
    whole.x = read_vector(spice, waveform->x, 'r', &x_count, &complex);
    whole.y = read_vector(spice, waveform->y, 'd', &whole.count, &complex);
    if (complex) {
        whole.phase = read_vector(spice, waveform->y, 'p', &whole.count, &complex);
        unwrap(whole.phase, whole.count);
    }
    bool drawn = x_count == whole.count && x_count > 1;
    ngc_node *trace = ngc_node_new(drawn ? NGC_NODE_MAP : NGC_NODE_NULL);
    if (drawn) {
        ngc_put_string(trace, "x_name", waveform->x_label);
        ngc_put_string(trace, "y_name", waveform->y_label);
        ngc_put_bool(trace, "logarithmic", waveform->logarithmic);
        ngc_put_string(trace, "form", (char[]){waveform->form, '\0'});
        if (waveform->reads)
            ngc_put_string(trace, "reads", (char[]){waveform->reads, '\0'});
        put_thinned(&whole, trace);
    }
    free(whole.x);
    free(whole.y);
    free(whole.phase);
    return trace;
}

void ngc_trace_measures(ngc_spice *spice, const ngc_script *script, ngc_answer *answer) {
    ngc_node *traces = ngc_put_list(answer->details, "traces");
    for (size_t m = 0; m < answer->measure_count; m++) {
        ngc_waveform waveform;
        bool read = answer->outcomes[m] != NGC_SKIPPED && ngc_script_waveform(script, m, &waveform);
        ngc_put(traces, NULL, read ? trace_of(spice, &waveform) : ngc_node_new(NGC_NODE_NULL));
    }
}
