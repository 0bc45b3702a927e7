/* An earlier result, as `--from` names it, and its corners as points of the present circuit.
 *
 * Corners carry over by variable name and in sigmas, so that mismatch follows the devices' new areas. A
 * variable that is new stands at nominal. An operating value at an end of its earlier range goes to the same
 * end of the present one, and any other to the nearest value that the range allows.
 *
 * The result is read whole before the run starts, so it may lie in the folder that the run writes to.
 */
#ifndef NGC_COMMANDS_RESULTS_EARLIER_H
#define NGC_COMMANDS_RESULTS_EARLIER_H

#include "commands/run.h"

/* The entry for the key table of a command that takes `--from`. With it, the keys that define the problem
 * (specs, ranges and the like) default to those of the earlier run. */
#define NGC_FROM_KEY(help)                                                                                   \
    { "from", "from", 0, NGC_KEY_PATH, "DIR", 0, 0, help }

/* The file that holds the map of ngc_run_attachment. */
#define NGC_ATTACHMENT_NAME "resume.yaml"

typedef enum ngc_earlier_kind {
    NGC_EARLIER_WORST,    /* the worst point within `sigma` */
    NGC_EARLIER_TIE,      /* another point that was as bad */
    NGC_EARLIER_AT_LIMIT, /* the nearest point at which the spec is missed */
    NGC_EARLIER_REGION,   /* the nearest point of a failure region: the further ones of worst, all of yield */
    NGC_EARLIER_SAMPLE,   /* the worst sample of mc */
    NGC_EARLIER_ROW       /* a row of the table of `corners` */
} ngc_earlier_kind;

typedef struct ngc_earlier_corner {
    const char *name; /* gain.min, gain.min.limit, gain.min.2, or a row's name */
    ngc_earlier_kind kind;
    size_t measure; /* of the present circuit; NGC_ABSENT where it has gone, and for a row */
    ngc_side side;
    const double *point;  /* [dimension] in run->space, inside its ranges; ±inf after `--sigma inf` */
    const double *values; /* [measures] what each present measure was at this corner; NaN where unknown */
    const ngc_node *node; /* in `report` */
} ngc_earlier_corner;

typedef struct ngc_earlier {
    const char *path;           /* of its report.yaml */
    const char *command;        /* that wrote it */
    const ngc_node *report;     /* whole */
    const ngc_node *attachment; /* what the command put into ngc_run_attachment; NULL where there is none */
    double sigma;
    const ngc_earlier_corner *corners; /* [corner_count] in the report's order; points may repeat */
    size_t corner_count;
    bool same_variables; /* none has gone or is new, and no corner had to move */
} ngc_earlier;

/* Call it after ngc_run_open. NULL where the study has no `from`; otherwise the run owns it. It fills the
 * report's `from`, and warns of the devices and variables that have gone or are new. */
const ngc_earlier *ngc_run_earlier(ngc_run *run);

/* A small map that is saved beside the report, for a later run that starts from this one. */
ngc_node *ngc_run_attachment(ngc_run *run);

#endif
