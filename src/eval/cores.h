/* The cores that workers may use. */
#ifndef NGC_EVAL_CORES_H
#define NGC_EVAL_CORES_H

#include <stddef.h>
#include <sys/types.h>

/* Those that this process may run on, or fewer where its control group has a quota of processor time. */
size_t ngc_usable_cores(void);

/* The least quota, in cores, of the groups that the file `membership` lists and of those above them; INFINITY
 * for none. The kernel's are /proc/self/cgroup and /sys/fs/cgroup. */
double ngc_cgroup_quota(const char *membership, const char *mount);

/* mpirun binds a rank to one core, and its children with it. Where that is fewer than `workers`, lets
 * `worker` run wherever the launcher may. */
void ngc_unbind_worker(pid_t worker, size_t workers);

#endif
