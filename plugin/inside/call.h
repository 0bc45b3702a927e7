/* A command typed in ngspice, as ngcorner-call.sp hands it over: one word a line, each after a colon. */
#ifndef NGC_INSIDE_CALL_H
#define NGC_INSIDE_CALL_H

#include "script/words.h"

typedef struct inside_call {
    ngc_arena arena;
    const char *last_output; /* the folder of the previous run; "" where there was none */
    bool load;               /* it is ngcorner_load */
    ngc_words words;
} inside_call;

ngc_status inside_call_read(const char *path, inside_call *call, ngc_error *error);
/* The program's arguments for `ngcorner`, with the deck filled in, and the folder that it will write. */
ngc_status inside_call_arguments(inside_call *call, ngc_words *arguments, const char **output,
                                 ngc_error *error);

#endif
