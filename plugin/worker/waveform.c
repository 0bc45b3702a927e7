#include "waveform.h"

#include <math.h>

/* A trace keeps the lowest and the highest point of each of this many runs of points. */
enum { TRACE_RUNS = 200 };

/* `form` is as in ngc_waveform. */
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
    case 'i':
        return imaginary;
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

/* The caller frees the values. */
static double *read_vector(ngc_spice *spice, const char *name, char form, size_t *count) {
    const vector_info *vector = ngc_spice_vector(spice, name);
    *count = vector ? (size_t)vector->v_length : 0;
    double *values = NGC_NEW(double, *count);
    for (size_t i = 0; vector && i < *count; i++)
        values[i] = vector->v_realdata ? vector->v_realdata[i] : element(vector, i, form);
    return values;
}

static void keep(ngc_trace *trace, size_t i) {
    if (!isfinite(trace->x[i]) || !isfinite(trace->y[i]))
        return;
    trace->x[trace->count] = trace->x[i];
    trace->y[trace->count++] = trace->y[i];
}

static void thin(ngc_trace *trace, size_t count) {
    size_t run = (count + TRACE_RUNS - 1) / TRACE_RUNS;
    for (size_t first = 0; first < count; first += run) {
        size_t low = first, high = first;
        for (size_t i = first; i < first + run && i < count; i++) {
            low = trace->y[i] < trace->y[low] ? i : low;
            high = trace->y[i] >= trace->y[high] ? i : high;
        }
        keep(trace, low < high ? low : high);
        if (low != high)
            keep(trace, low < high ? high : low);
    }
}

void ngc_trace_measures(ngc_spice *spice, const ngc_script *script, ngc_answer *answer) {
    answer->trace_count = answer->measure_count;
    answer->traces = NGC_NEW(ngc_trace, answer->trace_count);
    for (size_t m = 0; m < answer->measure_count; m++) {
        ngc_waveform waveform;
        if (answer->outcomes[m] == NGC_SKIPPED || !ngc_script_waveform(script, m, &waveform))
            continue;
        ngc_trace *trace = &answer->traces[m];
        size_t x_count = 0, y_count = 0;
        trace->x = read_vector(spice, waveform.x, 'r', &x_count);
        trace->y = read_vector(spice, waveform.y, waveform.form, &y_count);
        trace->x_name = ngc_strdup(waveform.x_label);
        trace->y_name = ngc_strdup(waveform.y_label);
        trace->logarithmic = waveform.logarithmic;
        if (x_count == y_count && x_count > 1)
            thin(trace, x_count);
    }
}
