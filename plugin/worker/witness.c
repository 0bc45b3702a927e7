/* Each reading has a process of its own, since each needs a libngspice with its own start-up file, and may
 * crash it. */
#include "witness.h"

#include "cards.h"
#include "eval/protocol.h"
#include "original.h"
#include "snapshot.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { QUICK_SECONDS = 5 }; /* of processor time for one reading, unless all is asked for */

typedef struct reading_order {
    const ngc_node *request, *testbench;
    const ngc_node *original; /* NULL to read the original; else its snapshot, to read the flat deck */
    bool from_its_solution;
} reading_order;

/* In a reading's process. */
static int result_pipe;
static const reading_order *under_way;

static _Noreturn void hand_over(ngc_node *snapshot) {
    ngc_text packed = {0};
    if (!under_way->original)
        ngc_original_files(ngc_put_map(snapshot, "files"));
    ngc_pack_node(&packed, snapshot);
    FILE *stream = fdopen(result_pipe, "w");
    _exit(stream && fwrite(packed.data, 1, packed.length, stream) == packed.length && fclose(stream) == 0
              ? 0
              : 1);
}

/* The first error among ngspice's complaints, with the card that may follow it. */
static _Noreturn void give_up(const char *complaints) {
    const char *error = strcasestr(complaints, "error");
    char *said = ngc_format("%.160s", error ? error : complaints);
    char *second = strchr(said, '\n'), *third = second ? strchr(second + 1, '\n') : NULL;
    if (second)
        *second = ' ';
    if (third)
        *third = '\0';
    ngc_node *snapshot = ngc_node_new(NGC_NODE_MAP);
    ngc_put_string(snapshot, "failure", *said ? said : "it finds no circuit");
    hand_over(snapshot);
}

static bool load_flat(ngc_spice *spice, const reading_order *order) {
    ngc_text deck = {0};
    ngc_text_add(&deck, ngc_as_string(ngc_get(order->testbench, "flat"), ""));
    const ngc_node *solution = order->from_its_solution ? ngc_get(order->original, "solution") : NULL;
    for (size_t v = 0; solution && v < solution->count; v++) {
        const char *node = solution->items[v]->key;
        if (!strchr(node, '#'))
            ngc_text_printf(&deck,
                            ngc_starts_with(node, "v(") ? ".nodeset %s=%.17g\n" : ".nodeset v(%s)=%.17g\n",
                            node, solution->items[v]->number);
    }
    ngc_text_add(&deck, ".end\n");
    return ngc_spice_load(spice, &deck);
}

static _Noreturn void read_here(const reading_order *order) {
    static ngc_spice spice = {.on_exit = give_up};
    const ngc_node *request = order->request;
    const char *deck = ngc_as_string(ngc_get(order->testbench, "deck"), "");
    const char *settings = order->original ? ngc_as_string(ngc_get(request, "spiceinit"), "")
                                           : ngc_original_settings(request, deck);
    ngc_error error;
    if (ngc_write_spiceinit(settings, &error) != NGC_OK ||
        ngc_spice_open(&spice, ngc_as_string(ngc_get(request, "library"), NULL), &error) != NGC_OK)
        give_up(error.message);
    ngc_text_clear(&spice.complaints);
    bool loaded =
        order->original ? load_flat(&spice, order) : ngc_original_load(&spice, request, order->testbench);
    char *complaints = ngc_text_release(&spice.complaints);
    ngc_node *snapshot = ngc_node_new(NGC_NODE_MAP);
    ngc_node *keys = ngc_node_new(NGC_NODE_MAP);
    if (!order->original) {
        ngc_original_keys(keys);
        ngc_add_assigned(ngc_as_string(ngc_get(order->testbench, "flat"), ""), keys);
    }
    if (loaded)
        ngc_take_snapshot(&spice, keys, order->original, snapshot);
    if (!ngc_get(snapshot, "failure") && ngc_count(ngc_get(snapshot, "devices")) == 0)
        give_up(complaints);
    hand_over(snapshot);
}

static ngc_status read_guarded(void *order, ngc_error *error) {
    (void)error;
    read_here(order);
}

static _Noreturn void become_reader(const reading_order *order, int channel, pid_t parent) {
    result_pipe = channel;
    under_way = order;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(NGC_WORKER_SOCKET);
    close(NGC_WORKER_LIFELINE);
    if (!ngc_as_bool(ngc_get(order->request, "full"), false))
        setrlimit(RLIMIT_CPU, &(struct rlimit){QUICK_SECONDS, QUICK_SECONDS + 1});
    ngc_error exhausted;
    if (getppid() == parent)
        ngc_guard(read_guarded, (void *)order, &exhausted);
    _exit(1);
}

/* A snapshot, or a map with the `failure` in ngspice's words, or with `slow`. */
static ngc_node *read_elsewhere(reading_order order) {
    int channel[2] = {-1, -1}, ending = 0;
    pid_t parent = getpid(), child = pipe(channel) == 0 ? fork() : -1;
    if (child == 0)
        become_reader(&order, channel[1], parent);
    close(channel[1]);
    ngc_text packed = {0};
    char bytes[1 << 16];
    for (ssize_t count; (count = read(channel[0], bytes, sizeof bytes)) > 0 || (count < 0 && errno == EINTR);)
        ngc_text_append(&packed, bytes, count > 0 ? (size_t)count : 0);
    close(channel[0]);
    if (child > 0)
        waitpid(child, &ending, 0);
    ngc_node *snapshot =
        ending == 0 ? ngc_unpack_node(&(ngc_unpacker){packed.data, packed.length, false}) : NULL;
    ngc_text_free(&packed);
    if (snapshot)
        return snapshot;
    snapshot = ngc_node_new(NGC_NODE_MAP);
    if (WIFSIGNALED(ending) && WTERMSIG(ending) == SIGXCPU)
        ngc_put_bool(snapshot, "slow", true);
    else
        ngc_put_string(snapshot, "failure", child > 0 ? "it crashes" : "no process can be started");
    return snapshot;
}

/* Whether the snapshot was taken; where not, `finding` gets the reason. */
static bool was_read(const ngc_node *snapshot, ngc_node *finding) {
    const char *failure = ngc_as_string(ngc_get(snapshot, "failure"), NULL);
    char *reason =
        failure ? ngc_format("ngspice cannot read it as it stands (%s)", failure)
        : ngc_get(snapshot, "slow")
            ? ngc_format("ngspice takes over %d s to read and solve it; --verify waits", QUICK_SECONDS)
            : NULL;
    if (reason)
        ngc_put_string(finding, "obstacle", reason);
    free(reason);
    return !reason;
}

/* A circuit may have several solutions, or an ill-defined one. So ours must differ also when it starts from
 * ngspice's. */
static char *compare(reading_order order, const ngc_node *flat) {
    char *difference = ngc_compare_devices(order.original, flat);
    if (difference || !(difference = ngc_compare_solutions(order.original, flat)))
        return difference;
    order.from_its_solution = true;
    ngc_node *restarted = read_elsewhere(order);
    if (ngc_get(restarted, "solution")) {
        free(difference);
        difference = ngc_compare_solutions(order.original, restarted);
    }
    ngc_node_free(restarted);
    return difference;
}

static void examine(const ngc_node *request, const ngc_node *testbench, ngc_node *finding, ngc_node *files) {
    ngc_node *original = read_elsewhere((reading_order){request, testbench}), *flat = NULL;
    const ngc_node *read = ngc_get(original, "files");
    for (size_t f = 0; f < ngc_count(read); f++)
        ngc_put_string(files, read->items[f]->key, read->items[f]->string);
    reading_order ours = {request, testbench, original};
    if (was_read(original, finding) && was_read(flat = read_elsewhere(ours), finding)) {
        char *difference = compare(ours, flat);
        if (difference)
            ngc_put_string(finding, "difference", difference);
        free(difference);
    }
    ngc_node_free(original);
    ngc_node_free(flat);
}

ngc_node *ngc_bear_witness(const ngc_node *request) {
    /* Loaded once for all the readings; each starts it for itself. */
    dlopen(ngc_as_string(ngc_get(request, "library"), "libngspice.so.0"), RTLD_NOW);
    ngc_node *findings = ngc_node_new(NGC_NODE_MAP);
    ngc_node *list = ngc_put_list(findings, "testbenches"), *files = ngc_put_map(findings, "files");
    const ngc_node *testbenches = ngc_get(request, "testbenches");
    for (size_t b = 0; b < ngc_count(testbenches); b++) {
        const ngc_node *testbench = testbenches->items[b];
        ngc_node *finding = ngc_put_map(list, NULL);
        if (ngc_get(testbench, "flat"))
            examine(request, testbench, finding, files);
    }
    return findings;
}
