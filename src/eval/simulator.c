/* Starts the workers on a problem, and knows what decides their values. */
#include "base/file.h"
#include "eval/simulator_parts.h"
#include "study/problem_facts.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <xxhash.h>

/* Changes whenever the same input would be simulated to other bits. */
enum { METHOD = 1 };
enum { OLDEST_TESTED = 39, NEWEST_TESTED = 46 }; /* releases of ngspice */

/* Workers run elsewhere, so the path must be absolute. NULL for the system's library. `key` may be NULL. */
static ngc_status find_library(const ngc_node *key, char **path, ngc_error *error) {
    const char *named = ngc_as_string(key, NULL);
    ngc_place place = named ? key->place : (ngc_place){"NGCORNER_LIBNGSPICE", 0};
    named = named ? named : getenv("NGCORNER_LIBNGSPICE");
    *path = NULL;
    if (!named || !*named)
        return NGC_OK;
    *path = realpath(named, NULL);
    if (!*path)
        return ngc_fail_at(error, place, "cannot load libngspice from %s: %s", named, strerror(errno));
    return NGC_OK;
}

char *ngc_simulator_flat_deck(const ngc_simulator *simulator, size_t bench) {
    size_t own_sections = ngc_problem_variant(simulator->problem, bench, simulator->nominal_point);
    const ngc_variant *variant = &ngc_problem_bench(simulator->problem, bench)->variants[own_sections];
    ngc_numbers numbers = ngc_numbers_new(variant);
    ngc_numbers_evaluate(&numbers);
    ngc_text deck = {0};
    ngc_text_add(&deck, "* ngcorner\n");
    ngc_circuit_write(variant->circuit, numbers.slots, &deck);
    ngc_numbers_free(&numbers);
    return ngc_text_release(&deck);
}

/* Whether a circuit has a device whose name starts with one of these. */
static bool has_device(const ngc_simulator *self, const char *letters) {
    bool has = false;
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem) && !has; b++) {
        char *deck = ngc_simulator_flat_deck(self, b);
        for (const char *end = strchr(deck, '\n'); end && end[1] && !has; end = strchr(end + 1, '\n'))
            has = strchr(letters, end[1]) != NULL;
        free(deck);
    }
    return has;
}

bool ngc_simulator_has_transistors(const ngc_simulator *simulator) {
    return has_device(simulator, "mnq");
}

static void take_fingerprint(ngc_simulator *self, const ngc_text *benches) {
    XXH128_hash_t hash = XXH3_128bits(benches->data, benches->length);
    ngc_text all = {0};
    ngc_pack_array(&all, &hash, 1, sizeof hash);
    ngc_pack_size(&all, METHOD);
    ngc_pack_size(&all, self->reparse);
    ngc_pack_string(&all, self->version);
    for (size_t i = 0; i < self->space->statistical_count; i++)
        ngc_pack_string(&all, self->space->statistical[i].name);
    for (size_t i = 0; i < self->space->operating_count; i++) {
        const ngc_operating *variable = &self->space->operating[i];
        ngc_pack_string(&all, variable->name);
        ngc_pack_double(&all, variable->nominal);
        ngc_pack_array(&all, variable->levels, variable->levels ? variable->level_count : 0, sizeof(double));
    }
    for (size_t m = 0; m < self->space->measure_count; m++)
        ngc_pack_string(&all, self->space->measures[m].name);
    size_t file_count = 0;
    const char *const *files = ngc_problem_data_files(self->problem, &file_count);
    for (size_t i = 0; i < file_count; i++)
        ngc_pack_size(&all, ngc_hash_file(files[i]));
    if (has_device(self, "an")) /* code models and Verilog-A, which the start-up files may have loaded */
        ngc_pack_size(&all, self->libraries_hash);
    if (self->spinit_hash != 0) /* so that stores made with a stock one keep their key */
        ngc_pack_size(&all, self->spinit_hash);
    XXH128_canonical_t canonical;
    XXH128_canonicalFromHash(&canonical, XXH3_128bits(all.data, all.length));
    memcpy(self->fingerprint, canonical.digest, sizeof self->fingerprint);
    ngc_text_free(&all);
}

/* `benches` is the part of the set-up that follows the library's path. */
static ngc_status start_pool(ngc_simulator *self, const ngc_node *library_key, const ngc_text *benches,
                             ngc_launcher *launcher, ngc_error *error) {
    NGC_TRY(find_library(library_key, &self->library, error));
    const char *library = self->library;
    ngc_text setup = {0}, ready = {0};
    size_t start = ngc_frame_begin(&setup, NGC_FRAME_SETUP);
    ngc_pack_string(&setup, NGC_VERSION);
    ngc_pack_string(&setup, library);
    ngc_text_append(&setup, benches->data, benches->length);
    ngc_frame_end(&setup, start);
    ngc_work waiting = {.context = self->watch.context, .tick = self->watch.tick};
    ngc_status status =
        ngc_pool_open(launcher, &setup, &ready, waiting.tick ? &waiting : NULL, &self->pool, error);
    if (status == NGC_OK) {
        ngc_unpacker in = {ready.data, ready.length, false};
        self->version = ngc_unpack_string(&in);
        self->has_osdi = ngc_unpack_size(&in);
        self->libraries_hash = ngc_unpack_size(&in);
        self->spinit_hash = ngc_unpack_size(&in);
    } else if (library && strstr(error->message, library)) {
        status = error->status = NGC_BAD_INPUT;
    }
    ngc_text_free(&setup);
    ngc_text_free(&ready);
    return status;
}

static bool sweeps_temperature(const char *script) {
    for (const char *sweep = strstr(script, "dc "); sweep; sweep = strstr(sweep + 1, "dc "))
        if (memmem(sweep, strcspn(sweep, "\n"), "temp", strlen("temp")))
            return true;
    return false;
}

/* An early stop needs libngspice to send each point, which it then does in every analysis. It crashes in
 * doing so on a saved @device[parameter] that has no value, and on parameters with `temper` in a sweep of
 * temperature. */
static bool may_watch_points(const ngc_simulator *self) {
    bool useful = false, safe = true;
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++) {
        if (ngc_simulator_measures_of(self, b) == 0)
            continue;
        ngc_text deck = {0};
        ngc_problem_write_deck(self->problem, ngc_problem_first_measure(self->problem, b),
                               self->nominal_point, "", &deck);
        const char *script = strstr(deck.data, "\n.control\n");
        useful |= strstr(script, "tran ") != NULL;
        safe &= !strchr(ngc_script_saves(ngc_problem_bench(self->problem, b)->script), '@') &&
                !(strstr(deck.data, "temper") && sweeps_temperature(script));
        ngc_text_free(&deck);
    }
    return useful && safe;
}

static ngc_status start_workers(ngc_simulator *self, ngc_launcher *launcher, ngc_error *error) {
    ngc_text benches = {0};
    ngc_pack_size(&benches, may_watch_points(self));
    ngc_pack_string(&benches, ngc_problem_spiceinit(self->problem));
    ngc_pack_size(&benches, ngc_problem_bench_count(self->problem));
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++)
        ngc_bench_pack(ngc_problem_bench(self->problem, b), &benches);
    ngc_status status = start_pool(self, ngc_get(self->study->root, "libngspice"), &benches, launcher, error);
    if (status == NGC_OK)
        take_fingerprint(self, &benches);
    ngc_text_free(&benches);
    return status;
}

static ngc_status probe(const ngc_node *library_key, char **version, ngc_error *error) {
    ngc_launcher *launcher = NULL;
    NGC_TRY(ngc_local_launcher(1, &launcher, error));
    ngc_simulator bare = {0};
    ngc_text nothing = {0};
    ngc_pack_size(&nothing, false);
    ngc_pack_string(&nothing, "");
    ngc_pack_size(&nothing, 0);
    ngc_status status = start_pool(&bare, library_key, &nothing, launcher, error);
    *version = bare.version;
    free(bare.library);
    ngc_pool_close(bare.pool);
    launcher->free(launcher);
    ngc_text_free(&nothing);
    return status;
}

ngc_status ngc_probe_ngspice(char **version, ngc_error *error) {
    return probe(NULL, version, error);
}

ngc_status ngc_problem_build(const ngc_study *study, ngc_notes *notes, ngc_problem **problem,
                             ngc_error *error) {
    char *version = NULL;
    NGC_TRY(probe(ngc_get(study->root, "libngspice"), &version, error));
    int major = (int)strtol(version + strcspn(version, "0123456789"), NULL, 10);
    if (major < OLDEST_TESTED || major > NEWEST_TESTED)
        ngc_note_add(
            notes, NGC_NOTE_WARNING, (ngc_place){0},
            "%.*s is %s than the releases that ngcorner is tested with, %d to %d, and may read a deck "
            "differently; --verify compares",
            (int)strcspn(version, " "), version, major > NEWEST_TESTED ? "newer" : "older", OLDEST_TESTED,
            NEWEST_TESTED);
    free(version);
    return ngc_problem_new(study, major, notes, problem, error);
}

static ngc_status check_osdi(const ngc_simulator *self, ngc_error *error) {
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem) && !self->has_osdi; b++) {
        const char *need = ngc_circuit_osdi(ngc_problem_bench(self->problem, b)->variants[0].circuit);
        if (need)
            return ngc_fail(error, NGC_BAD_INPUT,
                            "%s\nThis libngspice, %s, was built without OSDI. Name a build that has it with "
                            "--libngspice FILE.",
                            need, self->version);
    }
    return NGC_OK;
}

static ngc_sample_job job_with_room(const ngc_problem *problem) {
    size_t most = ngc_space_dimension(ngc_problem_space(problem)), count = 0;
    for (size_t b = 0; b < ngc_problem_bench_count(problem); b++)
        for (size_t v = 0; v < ngc_problem_bench(problem, b)->variant_count; v++) {
            ngc_circuit_inputs(ngc_problem_bench(problem, b)->variants[v].circuit, &count);
            most = count > most ? count : most;
        }
    return (ngc_sample_job){.inputs = NGC_NEW(double, most),
                            .draws = NGC_NEW(double, most),
                            .wanted = NGC_NEW(bool, ngc_problem_space(problem)->measure_count)};
}

ngc_status ngc_simulator_open(const ngc_problem *problem, const ngc_study *study, ngc_launcher *launcher,
                              const ngc_watch *watch, ngc_simulator **simulator, ngc_error *error) {
    const ngc_space *space = ngc_problem_space(problem);
    ngc_simulator *self = NGC_NEW(ngc_simulator, 1);
    *self = (ngc_simulator){.problem = problem,
                            .study = study,
                            .space = space,
                            .watch = watch ? *watch : (ngc_watch){0},
                            .reparse = ngc_as_bool(ngc_get(study->root, "reparse"), false),
                            .timeout = ngc_as_number(ngc_get(study->root, "timeout"), INFINITY),
                            .benches = NGC_NEW(ngc_bench_findings, ngc_problem_bench_count(problem)),
                            .nominal_point = NGC_NEW(double, ngc_space_dimension(space)),
                            .job = job_with_room(problem)};
    self->own_timeout = !ngc_get(study->root, "timeout");
    ngc_space_nominal(space, self->nominal_point);
    ngc_status status = start_workers(self, launcher, error);
    if (status == NGC_OK)
        status = check_osdi(self, error);
    if (status == NGC_OK)
        *simulator = self;
    else
        ngc_simulator_close(self);
    return status;
}

void ngc_simulator_close(ngc_simulator *simulator) {
    if (!simulator)
        return;
    ngc_pool_close(simulator->pool);
    ngc_checks_free(simulator);
    ngc_sample_job_free(&simulator->job);
    free(simulator->nominal_point);
    free(simulator->benches);
    free(simulator->version);
    free(simulator->library);
    free(simulator);
}

const char *ngc_simulator_version(const ngc_simulator *simulator) {
    return simulator->version;
}

const char *ngc_simulator_library(const ngc_simulator *simulator) {
    return simulator->library;
}

void ngc_simulator_fingerprint(const ngc_simulator *simulator, uint8_t fingerprint[16]) {
    memcpy(fingerprint, simulator->fingerprint, sizeof simulator->fingerprint);
}

size_t ngc_simulator_rails(const ngc_simulator *simulator, ngc_rails rails) {
    return simulator->rails[rails];
}

size_t ngc_simulator_analyses(const ngc_simulator *simulator) {
    return simulator->analyses;
}

size_t ngc_simulator_rounds(const ngc_simulator *simulator) {
    return ngc_pool_rounds(simulator->pool);
}
