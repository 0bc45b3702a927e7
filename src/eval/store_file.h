/* The store's SQLite file: its schema, its format version, and what its errors mean to a user. */
#ifndef NGC_EVAL_STORE_FILE_H
#define NGC_EVAL_STORE_FILE_H

#include "eval/store.h"

#include <sqlite3.h>

/* How long a statement waits for another program to let go of the file, once the run is under way. */
enum { NGC_STORE_WAIT_MILLISECONDS = 300 };

typedef struct ngc_store_file {
    sqlite3 *db;
    char *path;
    int64_t circuit; /* its row in `circuits` */
} ngc_store_file;

/* Opens and checks the file, and finds or adds the circuit. Close it whatever the status. */
ngc_status ngc_store_file_open(ngc_store_file *file, const char *path, const ngc_store_circuit *circuit,
                               ngc_error *error);
/* Takes the circuit's fingerprint from its row, and adds the circuit anew. */
ngc_status ngc_store_file_renew_circuit(ngc_store_file *file, const ngc_store_circuit *circuit,
                                        ngc_error *error);
/* Both copy all that `file` sees, committed or not, and go on with the copy: a new file in the place of the
 * old, which another program may keep reading; or one in memory. No statement may be open. On failure `file`
 * stays open, or else its `db` is NULL. */
ngc_status ngc_store_file_replace(ngc_store_file *file, ngc_error *error);
ngc_status ngc_store_file_move_to_memory(ngc_store_file *file, ngc_error *error);
/* Goes on with a store in memory that has nothing yet. */
ngc_status ngc_store_file_start_afresh(ngc_store_file *file, ngc_error *error);
void ngc_store_file_close(ngc_store_file *file);

/* NGC_OK for SQLITE_OK, SQLITE_ROW and SQLITE_DONE. */
ngc_status ngc_store_file_result(const ngc_store_file *file, int code, ngc_error *error);
ngc_status ngc_store_file_damaged(const ngc_store_file *file, const char *detail, ngc_error *error);
ngc_status ngc_store_file_execute(const ngc_store_file *file, const char *sql, ngc_error *error);
/* Binds the circuit to ?1 where the statement has parameters. */
ngc_status ngc_store_file_prepare(const ngc_store_file *file, const char *sql, sqlite3_stmt **statement,
                                  ngc_error *error);

#endif
