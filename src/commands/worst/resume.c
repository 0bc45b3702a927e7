#include "commands/worst/resume.h"

#include "commands/results/earlier.h"

#include <math.h>

static const char attachment_key[] = "search";

/* The results of other commands and of earlier releases have only their corners to give. The memory drops
 * those that it has already. */
static void add_corner(ngc_worst_memory *memory, const ngc_earlier_corner *corner) {
    bool is_value = corner->kind == NGC_EARLIER_WORST || corner->kind == NGC_EARLIER_TIE;
    ngc_goal goal = {is_value ? NGC_GOAL_VALUE : NGC_GOAL_DISTANCE, {corner->measure, corner->side, NAN}};
    if (corner->kind == NGC_EARLIER_SAMPLE)
        ngc_worst_memory_add_sample(memory, &goal.spec, corner->point);
    else
        ngc_worst_memory_add_corner(memory, &goal, corner->point);
}

ngc_worst_memory *ngc_worst_recall(ngc_run *run) {
    ngc_worst_memory *memory = ngc_worst_memory_new(run->space);
    const ngc_earlier *earlier = ngc_run_earlier(run);
    const ngc_node *saved = earlier ? ngc_get(earlier->attachment, attachment_key) : NULL;
    if (ngc_count(saved) > 0)
        ngc_worst_memory_load(memory, saved);
    for (size_t k = 0; earlier && k < earlier->corner_count; k++)
        if (earlier->corners[k].measure != NGC_ABSENT)
            add_corner(memory, &earlier->corners[k]);
    return memory;
}

void ngc_worst_remember(ngc_run *run, const ngc_worst_memory *memory) {
    ngc_worst_memory_save(memory, ngc_put_map(ngc_run_attachment(run), attachment_key));
}
