#include "snapshot.h"

#include "base/number.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { MAX_MODELS = 24 };    /* a transistor's has a thousand parameters */
#define PARAMETER_SHARE 1e-5 /* ngspice rounds some of the numbers that it substitutes to six digits */
#define NO_NUMBER 1e-100     /* what is smaller is the address of a word, read as a number */
/* Two solutions of one circuit differ by up to ngspice's tolerances: reltol, vntol and abstol, with room. */
#define SOLUTION_SHARE 3e-3
#define SOLUTION_VOLTS 1e-5
#define SOLUTION_AMPERES 1e-11

/* A map from each device to the name of its model. */
static ngc_node *list_devices(ngc_spice *spice) {
    ngc_text printed = {0};
    ngc_spice_try(spice, "set altshow");
    spice->output = &printed;
    ngc_spice_try(spice, "show all : ngcorner_none"); /* asking for all parameters crashes some releases */
    spice->output = NULL;
    ngc_node *devices = ngc_node_new(NGC_NODE_MAP);
    const char *device = NULL;
    for (char *rest = printed.data, *line; (line = strsep(&rest, "\n"));) {
        if (ngc_ends_with(line, ":")) {
            line[strlen(line) - 1] = '\0';
            device = line;
        } else if (device && ngc_starts_with(line, "model ") && strchr(line, '=')) {
            ngc_put_string(devices, device, ngc_trim(strchr(line, '=') + 1));
        }
    }
    ngc_text_free(&printed);
    return devices;
}

/* Reads those parameters of a device or model that are keys of `names`, as lists of numbers. */
static void read_parameters(ngc_spice *spice, const char *owner, const ngc_node *names, ngc_node *entry) {
    for (size_t p = 0; p < ngc_count(names); p++) {
        const vector_info *values = ngc_spice_ask(spice, owner, names->items[p]->key);
        if (values && values->v_realdata)
            ngc_put_numbers(entry, names->items[p]->key, (size_t)values->v_length, values->v_realdata);
    }
}

/* The first device of a model shows which of the names the others have. */
static void read_all(ngc_spice *spice, const ngc_node *listed, ngc_node *keys, ngc_node *snapshot) {
    static const char *const own_values[] = {"resistance", "capacitance", "inductance", "gain",   "k",
                                             "dc",         "acmag",       "acphase",    "coeffs", "area",
                                             "m",          "w",           "l",          "temp"};
    for (size_t i = 0; i < NGC_COUNT(own_values); i++)
        ngc_put_bool(keys, own_values[i], true);
    /* A flat deck has chosen its bins, and need not say where they end. */
    static const char *const bin_edges[] = {"lmin", "lmax", "wmin", "wmax"};
    for (size_t i = 0; i < NGC_COUNT(bin_edges); i++)
        ngc_node_remove(keys, bin_edges[i]);
    ngc_node *devices = ngc_put_map(snapshot, "devices"), *models = ngc_put_map(snapshot, "models");
    ngc_map first_of = {0};
    for (size_t d = 0; d < listed->count; d++) {
        const char *device = listed->items[d]->key, *model = listed->items[d]->string;
        size_t first = d;
        if (!ngc_map_get(&first_of, model, &first))
            ngc_map_put(&first_of, model, d);
        read_parameters(spice, device, first == d ? keys : devices->items[first],
                        ngc_put_map(devices, device));
        if (first == d && models->count < MAX_MODELS &&
            !isupper((unsigned char)*model)) /* or ngspice's default */
            read_parameters(spice, model, keys, ngc_put_map(models, device));
    }
    ngc_map_free(&first_of);
}

/* A voltage source of zero, with no AC value and no waveform. */
static bool is_ammeter(ngc_spice *spice, const char *device) {
    if (device[0] != 'v' || ngc_spice_parameter(spice, device, "dc") != 0 ||
        ngc_spice_parameter(spice, device, "acmag") != 0)
        return false;
    return !(ngc_spice_parameter(spice, device, "function") > 0);
}

/* Leaves out the ammeters that only the flat deck has, as for .probe: they change no solution. */
static void read_like(ngc_spice *spice, const ngc_node *listed, const ngc_node *like, ngc_node *snapshot) {
    ngc_node *devices = ngc_put_map(snapshot, "devices"), *models = ngc_put_map(snapshot, "models");
    for (size_t d = 0; d < listed->count; d++) {
        const char *device = listed->items[d]->key;
        if (!ngc_get(ngc_get(like, "devices"), device) && is_ammeter(spice, device))
            continue;
        const ngc_node *model = ngc_get(ngc_get(like, "models"), device);
        read_parameters(spice, device, ngc_get(ngc_get(like, "devices"), device),
                        ngc_put_map(devices, device));
        if (model)
            read_parameters(spice, listed->items[d]->string, model, ngc_put_map(models, device));
    }
}

static void add_solution(ngc_spice *spice, ngc_node *snapshot) {
    ngc_spice_try(spice, "save all");
    if (!ngc_spice_analysis(spice, "op") || spice->heard.last_resort)
        return;
    ngc_node *solution = ngc_put_map(snapshot, "solution");
    for (char *const *name = ngc_spice_vectors(spice, NULL); *name; name++) {
        const vector_info *vector = ngc_spice_vector(spice, *name);
        char *key = ngc_lower(ngc_strdup(*name));
        if (vector && vector->v_realdata && key[0] != '@')
            ngc_put_number(solution, key, vector->v_realdata[0]);
        free(key);
    }
}

/* Sets the circuit up, which gives the devices their defaults while nothing depends on a solution yet. Where
 * that breaks off, half of them lack those, and the snapshot gets ngspice's words as its `failure`. */
static bool set_up(ngc_spice *spice, ngc_node *snapshot) {
    ngc_text printed = {0};
    spice->output = &printed;
    ngc_spice_set_up(spice);
    spice->output = NULL;
    const char *failure = NULL;
    for (char *rest = printed.data, *line; !failure && (line = strsep(&rest, "\n"));)
        if (ngc_starts_with(line, "Fatal error") && !strstr(line, "ngcorner_none")) /* which always fails */
            failure = line;
    if (failure)
        ngc_put_string(snapshot, "failure", failure);
    ngc_text_free(&printed);
    return !failure;
}

void ngc_take_snapshot(ngc_spice *spice, ngc_node *keys, const ngc_node *like, ngc_node *snapshot) {
    if (!set_up(spice, snapshot))
        return;
    ngc_node *listed = list_devices(spice);
    if (like)
        read_like(spice, listed, like, snapshot);
    else
        read_all(spice, listed, keys, snapshot);
    ngc_node_free(listed);
    add_solution(spice, snapshot);
}

static double number_in(const ngc_node *values, size_t index) {
    double value = ngc_as_number(ngc_item(values, index), NAN);
    return fabs(value) < NO_NUMBER ? 0 : value;
}

/* A B source's factors may stand inside its expression or outside, and a controlled source's gain holds its
 * m. */
static bool is_comparable(const char *device, const char *parameter) {
    return device[0] != 'b' && !(strchr("fg", device[0]) && strcmp(parameter, "m") == 0);
}

/* `what` stands before the device's name. */
static char *compare_entry(const ngc_node *theirs, const ngc_node *ours, const char *what) {
    for (size_t p = 0; p < theirs->count; p++) {
        const ngc_node *values = theirs->items[p], *our_values = ngc_get(ours, values->key);
        for (size_t i = 0; i < values->count && our_values && is_comparable(theirs->key, values->key); i++) {
            double a = number_in(values, i), b = number_in(our_values, i);
            if (fabs(a - b) > PARAMETER_SHARE * fmax(fabs(a), fabs(b)))
                return ngc_format("%s of %s%s is %s to ngspice, and %s to ngcorner", values->key, what,
                                  theirs->key, ngc_engineering(a, 6).text, ngc_engineering(b, 6).text);
        }
    }
    return NULL;
}

/* The first of `devices` that `others` lacks, among those that start with one of `letters`; NULL for none. */
static const char *first_lacking(const ngc_node *devices, const ngc_node *others, const char *letters) {
    for (size_t d = 0; d < ngc_count(devices); d++)
        if (strchr(letters, devices->items[d]->key[0]) && !ngc_get(others, devices->items[d]->key))
            return devices->items[d]->key;
    return NULL;
}

/* ngspice builds an element with an expression from B sources and helpers, and a flat deck may say the same
 * with other ones. Where it does, only the operating point can speak for the linear elements. */
static bool is_rebuilt(const ngc_node *theirs, const ngc_node *ours) {
    return first_lacking(theirs, ours, "ab") || first_lacking(ours, theirs, "ab");
}

static char *compare_lists(const ngc_node *theirs, const ngc_node *ours) {
    const char *letters = is_rebuilt(theirs, ours) ? "djmnqz" : "cdefghijklmnopqrstuvwyz";
    const char *lost = first_lacking(theirs, ours, letters), *added = first_lacking(ours, theirs, letters);
    if (lost)
        return ngc_format("ngspice has the device %s, and ngcorner does not", lost);
    return added ? ngc_format("ngcorner has the device %s, and ngspice does not", added) : NULL;
}

char *ngc_compare_devices(const ngc_node *theirs, const ngc_node *ours) {
    const ngc_node *devices = ngc_get(theirs, "devices"), *our_devices = ngc_get(ours, "devices");
    const ngc_node *models = ngc_get(theirs, "models");
    char *difference = compare_lists(devices, our_devices);
    for (size_t d = 0; d < ngc_count(devices) && !difference; d++)
        difference = compare_entry(devices->items[d], ngc_get(our_devices, devices->items[d]->key), "");
    for (size_t m = 0; m < ngc_count(models) && !difference; m++)
        difference = compare_entry(models->items[m], ngc_get(ngc_get(ours, "models"), models->items[m]->key),
                                   "the model of ");
    return difference;
}

char *ngc_compare_solutions(const ngc_node *theirs, const ngc_node *ours) {
    const ngc_node *solution = ngc_get(theirs, "solution"), *our_solution = ngc_get(ours, "solution");
    bool rebuilt = is_rebuilt(ngc_get(theirs, "devices"), ngc_get(ours, "devices"));
    for (size_t v = 0; v < ngc_count(solution) && our_solution; v++) {
        const char *name = solution->items[v]->key;
        bool current = ngc_ends_with(name, "#branch");
        double a = solution->items[v]->number, b = ngc_as_number(ngc_get(our_solution, name), NAN);
        /* Helpers bring nodes of their own. */
        if (isnan(b) && !strchr(name, '#') && !strstr(name, "_int") && !rebuilt)
            return ngc_format("ngspice has the node %s, and ngcorner does not", name);
        if (fabs(a - b) >
            SOLUTION_SHARE * fmax(fabs(a), fabs(b)) + (current ? SOLUTION_AMPERES : SOLUTION_VOLTS))
            return ngc_format(
                "%s %.*s is %s%s to ngspice, and %s%s to ngcorner", current ? "the current of" : "node",
                (int)(strlen(name) - (current ? strlen("#branch") : 0)), name, ngc_engineering(a, 4).text,
                current ? "A" : "V", ngc_engineering(b, 4).text, current ? "A" : "V");
    }
    return NULL;
}
