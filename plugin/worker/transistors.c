#include "transistors.h"

#include <math.h>
#include <string.h>

enum {
    MAX_LISTED = 2000, /* transistors in a table of operating points */
    MAX_WATCHED = 32,  /* transistors whose voltage is read after each analysis, at about 2 us each */
    MAX_DRIVEN = 8,    /* nodes, likewise */
    MAX_WORDS = 8      /* of a card, up to its model's name */
};
/* Device models have false solutions at tens to hundreds of volts. A charge pump may reach a few times its
 * supply. */
#define LEAST_LIMIT_VOLTS 10.0
#define LIMIT_IN_SUPPLIES 5.0
/* Below threshold by more than this, a MOSFET has lost three decades of current or so, and counts as off. */
#define OFF_VOLTS 0.25
/* A silicon junction conducts from about here. */
#define JUNCTION_VOLTS 0.4

typedef struct card {
    const char *words[MAX_WORDS]; /* "" past the last */
    bool p_channel_vdmos;         /* its model says so anywhere in the card */
} card;

/* Cuts `text` up. */
static card *split_cards(char *text, size_t *count) {
    card *cards = NULL;
    char *lines = NULL;
    for (char *line = strtok_r(text, "\n", &lines); line; line = strtok_r(NULL, "\n", &lines)) {
        card *next = NGC_PUSH(cards, *count);
        next->p_channel_vdmos = strstr(line, " vdmosp") || (strstr(line, " vdmos") && strstr(line, "pchan"));
        char *rest = NULL;
        for (size_t w = 0; w < MAX_WORDS; w++) {
            const char *word = strtok_r(w == 0 ? line : NULL, " (", &rest);
            next->words[w] = word ? word : "";
        }
    }
    return cards;
}

/* What the cards say of models and nodes. */
typedef struct wiring {
    ngc_map p_models;
    ngc_map fed, held; /* the nodes of current sources, and of voltage sources */
} wiring;

static bool has_waveform(const card *source) {
    static const char *const shapes[] = {"pulse", "sin", "sine",    "exp",     "pwl",
                                         "sffm",  "am",  "trnoise", "trrandom"};
    for (size_t w = 3; w < MAX_WORDS; w++)
        for (size_t i = 0; i < NGC_COUNT(shapes); i++)
            if (strcmp(source->words[w], shapes[i]) == 0)
                return true;
    return false;
}

static void read_card(const card *next, wiring *wires, ngc_flat_transistors *found) {
    const char *const *words = next->words;
    char letter = words[0][0];
    if (strcmp(words[0], ".model") == 0 && (words[2][0] == 'p' || next->p_channel_vdmos)) {
        ngc_map_put(&wires->p_models, words[1], 0);
        /* An instance may name a family of bins, pch for pch.3. */
        const char *bin = strrchr(words[1], '.');
        ngc_map_put_bytes(&wires->p_models, words[1], bin ? (size_t)(bin - words[1]) : strlen(words[1]), 0);
    }
    bool feeds = strchr("ifg", letter) || (letter == 'b' && words[3][0] == 'i');
    bool holds = strchr("veh", letter) || (letter == 'b' && !feeds);
    for (size_t w = 1; w <= 2 && (feeds || holds); w++)
        ngc_map_put(feeds ? &wires->fed : &wires->held, words[w], 0);
    if (letter == 'v')
        *NGC_PUSH(found->supplies, found->supply_count) = words[0];
    if (letter == 'a' || (holds && (letter != 'v' || has_waveform(next))))
        found->supplies_known = false;
    found->has_current_source |= feeds;
    found->has_inductor |= letter == 'l';
}

static bool is_driven(const wiring *wires, const char *node) {
    return strcmp(node, "0") != 0 && ngc_map_get(&wires->fed, node, NULL) &&
           !ngc_map_get(&wires->held, node, NULL);
}

static void add_driven_node(ngc_flat_transistors *found, const char *node) {
    char *name = ngc_format("v(%s)", node);
    bool known = found->driven_count == MAX_DRIVEN;
    for (size_t i = 0; i < found->driven_count; i++)
        known |= strcmp(found->driven_nodes[i], name) == 0;
    if (known)
        free(name);
    else
        *NGC_PUSH(found->driven_nodes, found->driven_count) = name;
}

ngc_flat_transistors ngc_find_transistors(const char *cards) {
    ngc_flat_transistors found = {.supplies_known = true, .text = ngc_strdup(cards)};
    wiring wires = {0};
    size_t count = 0;
    card *all = split_cards(found.text, &count);
    for (size_t c = 0; c < count; c++)
        if (*all[c].words[0])
            read_card(&all[c], &wires, &found);
    for (size_t c = 0; c < count; c++) {
        const char *const *words = all[c].words;
        if (!*words[0] || !strchr("mnq", words[0][0]))
            continue;
        ngc_flat_transistor *next = NGC_PUSH(found.items, found.count);
        next->name = words[0];
        for (size_t w = 1; w <= 3; w += 2) /* the drain and the source */
            if (is_driven(&wires, words[w])) {
                next->driven = true;
                add_driven_node(&found, words[w]);
            }
        for (size_t w = 4; w < MAX_WORDS; w++)
            next->p_type |= ngc_map_get(&wires.p_models, words[w], NULL);
    }
    found.supplies_known &= found.supply_count > 0;
    ngc_map_free(&wires.p_models);
    ngc_map_free(&wires.fed);
    ngc_map_free(&wires.held);
    free(all);
    return found;
}

/* The first of the NULL-terminated names that the device's model knows. */
static double first_known(ngc_spice *spice, const char *device, const char *const *names) {
    double value = NAN;
    for (; *names && isnan(value); names++)
        value = ngc_spice_parameter(spice, device, *names);
    return value;
}

/* The simplest models have no weak inversion: their gm is zero below threshold. */
static const char *mos_region(double overdrive, double headroom, double gm) {
    if (overdrive < -OFF_VOLTS || (overdrive < 0 && gm == 0))
        return "off";
    if (isnan(overdrive) || isnan(headroom))
        return NULL;
    return headroom < 0 ? "linear" : overdrive < 0 ? "subthreshold" : "saturation";
}

/* ngspice gives voltages as for an NMOS, but from the terminal that the card calls the source. */
static void put_mos(ngc_spice *spice, const ngc_flat_transistor *mos, ngc_node *table, const char *key) {
    double vgs = ngc_spice_parameter(spice, mos->name, "vgs"),
           vds = ngc_spice_parameter(spice, mos->name, "vds");
    if (isnan(vgs) || isnan(vds))
        return;
    if (vds < 0) {
        vgs -= vds;
        vds = -vds;
    }
    double vth = ngc_spice_parameter(spice, mos->name, "vth");
    if (isnan(vth)) /* levels 1 to 3 have another name for it, and keep the sign of a PMOS */
        vth = ngc_spice_parameter(spice, mos->name, "von") * (mos->p_type ? -1 : 1);
    double vdsat = fabs(first_known(spice, mos->name, (const char *[]){"vdsat", "vdss", "vdssat", NULL}));
    if (isnan(vdsat) && !isnan(vth)) /* a VDMOS gives none, and follows the square law */
        vdsat = fmax(vgs - vth, 0);
    double gm = ngc_spice_parameter(spice, mos->name, "gm");
    ngc_node *row = ngc_put_map(table, key);
    ngc_put_string(row, "kind", "mos");
    ngc_put_string(row, "region", mos_region(vgs - vth, vds - vdsat, gm));
    ngc_put_number(row, "id", fabs(first_known(spice, mos->name, (const char *[]){"id", "ids", NULL})));
    ngc_put_number(row, "vgs", vgs);
    ngc_put_number(row, "vds", vds);
    ngc_put_number(row, "vth", vth);
    ngc_put_number(row, "vdsat", vdsat);
    ngc_put_number(row, "gm", gm);
}

static void put_bipolar(ngc_spice *spice, const char *name, ngc_node *table, const char *key) {
    double vbe = ngc_spice_parameter(spice, name, "vbe"), vbc = ngc_spice_parameter(spice, name, "vbc");
    if (isnan(vbe) || isnan(vbc))
        return;
    ngc_node *row = ngc_put_map(table, key);
    ngc_put_string(row, "kind", "bjt");
    ngc_put_string(row, "region",
                   vbc > JUNCTION_VOLTS       ? "saturation"
                   : vbe > JUNCTION_VOLTS / 2 ? "active"
                                              : "off");
    ngc_put_number(row, "ic", fabs(ngc_spice_parameter(spice, name, "ic")));
    ngc_put_number(row, "vbe", vbe);
    ngc_put_number(row, "vce", vbe - vbc);
    ngc_put_number(row, "gm", ngc_spice_parameter(spice, name, "gm"));
}

ngc_node *ngc_read_transistors(ngc_spice *spice, const ngc_flat_transistors *transistors) {
    ngc_node *table = ngc_node_new(NGC_NODE_MAP);
    for (size_t i = 0; i < transistors->count && transistors->count <= MAX_LISTED; i++) {
        const ngc_flat_transistor *next = &transistors->items[i];
        const char *key = next->name + (next->name[1] == '.' ? 2 : 0);
        if (next->name[0] == 'q')
            put_bipolar(spice, next->name, table, key);
        else
            put_mos(spice, next, table, key);
    }
    if (table->count > 0)
        return table;
    ngc_node_free(table);
    return NULL;
}

double ngc_voltage_limit(ngc_spice *spice, const ngc_flat_transistors *transistors) {
    double supply = 0;
    for (size_t i = 0; i < transistors->supply_count; i++)
        supply = fmax(supply, fabs(ngc_spice_parameter(spice, transistors->supplies[i], "dc")));
    return fmax(LEAST_LIMIT_VOLTS, LIMIT_IN_SUPPLIES * supply);
}

/* Without a current source nothing pushes a node past the rails, unless the solver has lost its way. A
 * device's own voltages may lag behind the solution, but a small-signal analysis has no others. */
bool ngc_is_outside_rails(ngc_spice *spice, const ngc_flat_transistors *transistors) {
    bool any = spice->heard.stepped || (transistors->has_current_source && transistors->driven_count == 0);
    double largest = 0;
    for (size_t n = 0; n < transistors->driven_count; n++) {
        const vector_info *node = ngc_spice_vector(spice, transistors->driven_nodes[n]);
        if (node && node->v_realdata)
            largest = fmax(largest, fabs(node->v_realdata[node->v_length - 1]));
    }
    size_t watched = 0;
    for (size_t i = 0;
         i < transistors->count && (any || transistors->driven_count > 0) && watched < MAX_WATCHED; i++) {
        const ngc_flat_transistor *next = &transistors->items[i];
        if (!any && !next->driven)
            continue;
        watched++;
        largest =
            fmax(largest, fabs(ngc_spice_parameter(spice, next->name, next->name[0] == 'q' ? "vbc" : "vds")));
    }
    return largest > LEAST_LIMIT_VOLTS && largest > ngc_voltage_limit(spice, transistors);
}
