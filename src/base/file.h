/* Files and paths. Every text input enters through ngc_read_text. */
#ifndef NGC_BASE_FILE_H
#define NGC_BASE_FILE_H

#include "base/text.h"

#include <stdint.h>
#include <stdio.h>

#define NGC_MAX_FILE_BYTES ((size_t)512 << 20)

/* Appends a file's text as UTF-8 with LF line ends. Accepts UTF-8 and UTF-16, each with or without a byte
 * order mark, and Windows-1252. `from` is the line that named the file, for the error. */
ngc_status ngc_read_text(const char *path, ngc_place from, ngc_text *text, ngc_error *error);
/* Appends the bytes as they are. */
ngc_status ngc_read_bytes(const char *path, ngc_place from, ngc_text *bytes, ngc_error *error);
/* As ngc_read_text, for bytes already in memory; `name` is for the error. */
ngc_status ngc_decode_text(const void *bytes, size_t length, const char *name, ngc_text *text,
                           ngc_error *error);

/* A hash of a regular file's bytes, which is 0 only where there is no such file. */
uint64_t ngc_hash_file(const char *path);

/* A file that replaces `path` only once it is whole on disk. */
typedef struct ngc_output {
    FILE *stream;
    char *path;
    char *temporary;
} ngc_output;

ngc_status ngc_output_open(ngc_output *output, const char *path, ngc_error *error); /* makes folders */
ngc_status ngc_output_commit(ngc_output *output, ngc_error *error);                 /* closes either way */
void ngc_output_discard(ngc_output *output);
ngc_status ngc_write_file(const char *path, const void *bytes, size_t length, ngc_error *error);

/* Keeps other runs out of a folder until *lock is closed, or the process ends. */
ngc_status ngc_lock_folder(const char *folder, int *lock, ngc_error *error);
#define NGC_LOCK_NAME ".lock"
#define NGC_REPORT_NAME "report.yaml"

ngc_status ngc_make_folders(const char *path, ngc_error *error);
bool ngc_is_file(const char *path);
bool ngc_is_yaml_path(const char *path); /* by its extension */

/* The caller frees these. */
NGC_NONNULL char *ngc_path_join(const char *folder, const char *name); /* an absolute `name` stands alone */
NGC_NONNULL char *ngc_path_folder(const char *path);                   /* "." where it has none */
NGC_NONNULL char *ngc_path_stem(const char *path);                     /* the name without its extension */
/* A file name that stands for `name`: other characters than letters, digits and "._-" become %XX. */
NGC_NONNULL char *ngc_path_escape(const char *name);

/* Finds one of the product's own files, such as "ngcorner-worker", from where the library stands, in the
 * build folder or installed. NULL where it is missing; otherwise the caller frees. */
char *ngc_find_part(const char *name);

#endif
