#include "eval/witness.h"

#include "base/file.h"
#include "study/problem_facts.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <xxhash.h>

static const char RECORD[] = "witness"; /* in the store */

/* Of `verify` and `no_verify`, an option outranks the study's key. */
static bool is_refused(const ngc_study *study) {
    const ngc_node *verify = ngc_get(study->root, "verify"), *refusal = ngc_get(study->root, "no_verify");
    if (ngc_as_bool(refusal, false) && !(verify && verify->place.line == 0 && refusal->place.line > 0))
        return true;
    return !ngc_as_bool(verify, true);
}

static void put_path(ngc_node *parent, const char *key, const char *folder, const char *path) {
    char *absolute = path && *path ? ngc_path_join(folder, path) : NULL;
    ngc_put_string(parent, key, absolute);
    free(absolute);
}

static ngc_node *make_request(const ngc_verifier *self, const ngc_simulator *simulator) {
    char *here = getcwd(NULL, 0);
    const char *folder = here ? here : "/";
    const ngc_node *include_path = ngc_get(self->study->root, "include_path");
    ngc_node *request = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(request, "library", ngc_simulator_library(simulator));
    ngc_put_string(request, "version", ngc_simulator_version(simulator));
    ngc_put_string(request, "spiceinit", ngc_problem_spiceinit(self->problem));
    ngc_put_string(request, "folder", folder);
    put_path(request, "userinit", folder, getenv("SPICE_USERINIT_DIR"));
    put_path(request, "home", folder, getenv("HOME"));
    ngc_put_string(request, "compat", ngc_as_string(ngc_get(self->study->root, "compat"), NULL));
    for (size_t i = 0; i < ngc_count(include_path); i++)
        put_path(ngc_put_list(request, "include_path"), NULL, folder, include_path->items[i]->string);
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++) {
        const ngc_testbench *testbench = &self->study->testbenches[b];
        ngc_node *entry = ngc_put_map(ngc_put_list(request, "testbenches"), NULL);
        put_path(entry, "deck", folder, testbench->deck);
        for (size_t s = 0; s < testbench->setting_count; s++)
            ngc_put_string(ngc_put_map(entry, "set"), testbench->settings[s].name,
                           testbench->settings[s].value);
        if (ngc_problem_own_reading(self->problem, b))
            continue;
        char *flat = ngc_simulator_flat_deck(simulator, b);
        ngc_put_string(entry, "flat", flat);
        free(flat);
    }
    free(here);
    return request;
}

/* `findings` is NULL where the witness gave none. */
static void conclude(ngc_verifier *self, const ngc_node *findings) {
    for (size_t b = 0; b < ngc_problem_bench_count(self->problem); b++) {
        const char *deck = self->study->testbenches[b].deck, *own = ngc_problem_own_reading(self->problem, b);
        const ngc_node *finding = ngc_item(ngc_get(findings, "testbenches"), b);
        const char *difference = ngc_as_string(ngc_get(finding, "difference"), NULL);
        const char *obstacle =
            finding ? ngc_as_string(ngc_get(finding, "obstacle"), NULL) : "the comparison could not be run";
        if (difference)
            ngc_note_add(
                self->notes, NGC_NOTE_WARNING, (ngc_place){deck, 0},
                "ngspice reads this deck differently: %s. The results are those of ngcorner's reading, and "
                "cannot be trusted",
                difference);
        if (difference && !self->difference)
            self->difference = ngc_strdup(difference);
        if (!self->obstacle && (own || obstacle))
            self->obstacle = own ? ngc_strdup(own) : ngc_format("%s: %s", deck, obstacle);
    }
    self->agrees = !self->difference && !self->obstacle;
}

static bool still_holds(const ngc_verifier *self, const ngc_node *findings) {
    const ngc_node *files = ngc_get(findings, "files");
    bool holds = strcmp(ngc_as_string(ngc_get(findings, "key"), ""), self->key) == 0 &&
                 (!self->full || ngc_as_bool(ngc_get(findings, "full"), false));
    ngc_node *now = ngc_node_new(NGC_NODE_MAP);
    for (size_t f = 0; f < ngc_count(files) && holds; f++) {
        ngc_put_file_hash(now, files->items[f]->key);
        holds = strcmp(now->items[f]->string, ngc_as_string(files->items[f], "")) == 0;
    }
    ngc_node_free(now);
    return holds;
}

static void stop_worker(ngc_verifier *self) {
    if (self->launcher)
        self->launcher->free(self->launcher);
    self->launcher = NULL;
    ngc_text_free(&self->outbox);
    ngc_text_free(&self->inbox);
}

static void start_worker(ngc_verifier *self, ngc_node *request) {
    ngc_error error;
    if (ngc_local_launcher(1, &self->launcher, &error) != NGC_OK ||
        self->launcher->start(self->launcher, 0, &self->socket, &error) != NGC_OK) {
        stop_worker(self);
        conclude(self, NULL);
        return;
    }
    ngc_put_bool(request, "full", self->full);
    size_t start = ngc_frame_begin(&self->outbox, NGC_FRAME_WITNESS);
    ngc_pack_node(&self->outbox, request);
    ngc_frame_end(&self->outbox, start);
    ngc_verifier_poll(self, 0);
}

void ngc_verifier_start(ngc_verifier *witness, const ngc_problem *problem, const ngc_study *study,
                        const ngc_simulator *simulator, ngc_store *store, ngc_notes *notes) {
    if (is_refused(study))
        return;
    *witness =
        (ngc_verifier){problem, study, store, notes, ngc_as_bool(ngc_get(study->root, "verify"), false)};
    ngc_node *request = make_request(witness, simulator), *kept = NULL;
    ngc_text packed = {0};
    ngc_pack_node(&packed, request);
    snprintf(witness->key, sizeof witness->key, "%016" PRIx64,
             (uint64_t)XXH3_64bits(packed.data, packed.length));
    ngc_error unreadable; /* then it is done again */
    ngc_store_read_check(store, RECORD, &kept, &unreadable);
    if (kept && still_holds(witness, kept))
        conclude(witness, kept);
    else
        start_worker(witness, request);
    ngc_text_free(&packed);
    ngc_node_free(kept);
    ngc_node_free(request);
}

static void accept_findings(ngc_verifier *self, ngc_node *findings) {
    stop_worker(self);
    conclude(self, findings);
    if (!findings)
        return;
    for (size_t b = 0; b < self->study->testbench_count; b++) { /* also where ngspice did not get as far */
        char *deck = realpath(self->study->testbenches[b].deck, NULL);
        if (deck)
            ngc_put_file_hash(ngc_put_map(findings, "files"), deck);
        free(deck);
    }
    ngc_put_string(findings, "key", self->key);
    ngc_put_bool(findings, "full", self->full);
    ngc_store_write_check(self->store, RECORD, findings);
    ngc_node_free(findings);
}

bool ngc_verifier_poll(ngc_verifier *witness, int milliseconds) {
    if (!witness->launcher)
        return false;
    size_t unsent = witness->outbox.length - witness->sent;
    struct pollfd news = {witness->socket, (short)(POLLIN | (unsent > 0 ? POLLOUT : 0)), 0};
    if (poll(&news, 1, milliseconds) <= 0)
        return true;
    ssize_t count = unsent > 0 ? send(witness->socket, witness->outbox.data + witness->sent, unsent,
                                      MSG_NOSIGNAL | MSG_DONTWAIT)
                               : 0;
    witness->sent += count > 0 ? (size_t)count : 0;

    char bytes[1 << 16];
    while ((count = recv(witness->socket, bytes, sizeof bytes, MSG_DONTWAIT)) > 0)
        ngc_text_append(&witness->inbox, bytes, (size_t)count);
    bool ended = count == 0 || (errno != EAGAIN && errno != EINTR);
    ngc_unpacker stream = {witness->inbox.data, witness->inbox.length, false}, body;
    ngc_frame_kind kind = NGC_FRAME_LAST_WORDS;
    bool answered = ngc_frame_take(&stream, &kind, &body);
    if (answered || ended)
        accept_findings(witness, answered && kind == NGC_FRAME_WITNESS ? ngc_unpack_node(&body) : NULL);
    return witness->launcher != NULL;
}

void ngc_verifier_free(ngc_verifier *witness) {
    stop_worker(witness);
    free(witness->difference);
    free(witness->obstacle);
    *witness = (ngc_verifier){0};
}
