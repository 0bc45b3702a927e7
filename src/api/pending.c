/* Lets the library link until the simulator is in place. */
#include "commands/versions.h"
#include "eval/simulator.h"
#pragma weak ngc_problem_keys
const ngc_key ngc_problem_keys[] = {{NULL}};
#define PENDING(name) __asm__(".weak " #name "\n.hidden " #name "\n.text\n" #name ": ud2");
PENDING(ngc_problem_build)
PENDING(ngc_problem_free) PENDING(ngc_problem_space) PENDING(ngc_problem_write_deck)
    PENDING(ngc_problem_spiceinit) PENDING(ngc_problem_describe) PENDING(ngc_simulator_open)
        PENDING(ngc_simulator_close) PENDING(ngc_simulator_version) PENDING(ngc_simulator_fingerprint)
            PENDING(ngc_simulator_prepare) PENDING(ngc_simulator_run) PENDING(ngc_simulator_confirm)
                PENDING(ngc_simulator_nominal_trace) PENDING(ngc_trace_free) PENDING(ngc_simulator_analyses)
                    PENDING(ngc_local_launcher) PENDING(ngc_probe_ngspice)
