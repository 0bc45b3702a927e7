/* What one testbench measures: its deck's script, with what the study adds to it and takes from it. */
#ifndef NGC_STUDY_MEASURES_H
#define NGC_STUDY_MEASURES_H

#include "script/spiceinit.h"
#include "study/study.h"

/* `version` is that of ngspice. The caller frees *script. */
ngc_status ngc_testbench_read_script(const ngc_study *study, const ngc_testbench *testbench,
                                     const ngc_deck *deck, const ngc_spiceinit *spiceinit, int version,
                                     ngc_notes *notes, ngc_script **script, ngc_error *error);

#endif
