/* Texts about the program, all made from the commands' own descriptions and key tables. */
#ifndef NGC_API_DESCRIBE_H
#define NGC_API_DESCRIBE_H

#include "commands/commands.h"

void ngc_write_help(const ngc_command *command, ngc_text *out); /* NULL for the program's */
void ngc_write_man_page(ngc_text *out);
void ngc_write_completion(ngc_text *out);
void ngc_write_schema(ngc_text *out);

#endif
