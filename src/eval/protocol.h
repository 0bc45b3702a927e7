/* What the pool and a worker say to each other: frames of a kind, a length and a packed body.
 *
 *     pool:    SETUP  PLAN...  JOB JOB JOB ...  [CANCEL]
 *     worker:  READY           one RESULT or DROPPED for each job, in order;  LAST_WORDS before it dies
 */
#ifndef NGC_EVAL_PROTOCOL_H
#define NGC_EVAL_PROTOCOL_H

#include "base/node.h"
#include "base/pack.h"

/* A worker's descriptors: its socket, and a pipe that is closed when its parent ends. */
enum { NGC_WORKER_SOCKET = 3, NGC_WORKER_LIFELINE = 4 };

/* Seconds after which a job is slow: the worker then looks for a CANCEL before it starts the next. */
#define NGC_SLOW_JOB 0.02

typedef enum ngc_frame_kind {
    NGC_FRAME_SETUP = 1, /* our version, libngspice's path, whether to watch points, .spiceinit, benches */
    NGC_FRAME_PLAN,      /* a bench's index, and the plan that a worker made for it */
    NGC_FRAME_JOB,
    NGC_FRAME_CANCEL, /* the jobs before this frame that have not begun may be dropped */
    NGC_FRAME_READY,  /* ngspice's version, whether it has OSDI, and hashes of its libraries and its spinit */
    NGC_FRAME_AGAIN,  /* the job begins another simulation, which has a time limit of its own */
    NGC_FRAME_RESULT, /* seconds since then, whether the worker has grown too large, and an ngc_answer */
    NGC_FRAME_DROPPED,
    NGC_FRAME_LAST_WORDS, /* a string */
    NGC_FRAME_WITNESS     /* a node, both ways; in place of all other frames. See eval/witness.h. */
} ngc_frame_kind;

/* Returns where the frame starts, for ngc_frame_end. */
size_t ngc_frame_begin(ngc_text *out, ngc_frame_kind kind);
void ngc_frame_end(ngc_text *out, size_t start);
/* Takes the next frame from `stream`. False, with nothing taken, where it is not whole yet. */
bool ngc_frame_take(ngc_unpacker *stream, ngc_frame_kind *kind, ngc_unpacker *body);
/* Removes from `buffer` the bytes that `stream`, which reads it, has taken. */
void ngc_frame_discard(ngc_text *buffer, const ngc_unpacker *stream);

/* With none of these, a sample is what its corner deck gives. */
typedef enum ngc_shortcut {
    NGC_IN_PLACE = 1,    /* alter the loaded circuit */
    NGC_WARM_START = 2,  /* start Newton's method from the nominal solution */
    NGC_FEW_VECTORS = 4, /* save only the vectors that the script reads */
    NGC_EARLY_STOP = 8   /* end a transient once its measures are known */
} ngc_shortcut;

/* What a job wants beyond values. */
typedef enum ngc_extra {
    NGC_EXTRA_PLAN = 1,   /* learn from this sample which shortcuts may serve */
    NGC_EXTRA_DIGEST = 2, /* a number for each vector of each analysis */
    NGC_EXTRA_STATES = 4, /* look for a second operating point; alone, do nothing else */
    NGC_EXTRA_VIEW = 8,   /* the waveforms and the transistors' operating points */
    NGC_EXTRA_TRIAL = 16  /* put the shortcuts to the test: no falling back */
} ngc_extra;

typedef struct ngc_sample_job {
    size_t bench, variant;
    unsigned shortcuts, extras;
    size_t input_count, draw_count, measure_count;
    double *inputs; /* of the circuit */
    double *draws;  /* of the script */
    bool *wanted;
} ngc_sample_job;

/* What became of a solution that ngspice put far outside the supply rails. */
typedef enum ngc_rails {
    NGC_RAILS_INSIDE,
    NGC_RAILS_SOLVED_AGAIN, /* from a neighbouring point's solution, which led inside */
    NGC_RAILS_OUTSIDE       /* no start leads inside, so the values are those of that solution */
} ngc_rails;

/* Owns its arrays. Start from {0}. */
typedef struct ngc_answer {
    size_t measure_count;
    double *values;
    uint8_t *outcomes;
    size_t analyses;
    ngc_rails rails;

    /* The rest is for jobs with extras. */
    unsigned offers; /* the shortcuts that the plan can serve */
    char *plan;
    size_t plan_length;
    double *digest;
    size_t digest_count;
    /* NULL, or a map with those of these keys that apply:
     *   reason        what ngspice complained of
     *   warnings      a list of what ngspice warned of, with NGC_EXTRA_PLAN
     *   obstacle      why the circuit cannot be altered in place
     *   noise         true where the circuit has random sources of its own
     *   unseeded      true where a transient runs with sources that take no seed
     *   steady        true where the measures come from DC solutions, of which there may be several
     *   late_abort    true where a transient failed after its measures were known
     *   other_state   true where the circuit switches, or has a second operating point
     *   second_state  {node, volts, other_volts, measure, value, other_value} where that changes a measure
     *   nodeset       the cards without which ngspice finds no sound operating point
     *   traces        for each measure, null or {x_name, y_name, logarithmic, form, reads, x, y, phase}
     *   devices       a list of tables of transistors; `device_tables` has each measure's index, or null */
    ngc_node *details;
} ngc_answer;

void ngc_sample_job_pack(const ngc_sample_job *job, ngc_text *out);
void ngc_sample_job_unpack(ngc_unpacker *in, ngc_sample_job *job);
void ngc_sample_job_free(ngc_sample_job *job);

void ngc_answer_pack(const ngc_answer *answer, ngc_text *out);
void ngc_answer_unpack(ngc_unpacker *in, ngc_answer *answer);
/* An answer in which every measure has this outcome. */
ngc_answer ngc_answer_blank(size_t measure_count, uint8_t outcome);
void ngc_answer_free(ngc_answer *answer);

/* Puts a file's hash, as text, into a map under its path. */
void ngc_put_file_hash(ngc_node *files, const char *path);

/* A document tree, without its places. Both take NULL. */
void ngc_pack_node(ngc_text *out, const ngc_node *node);
ngc_node *ngc_unpack_node(ngc_unpacker *in);

#endif
