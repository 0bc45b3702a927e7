#include "eval/store_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { APPLICATION_ID = 0x6e676372, OPENING_WAIT_MILLISECONDS = 10000 }; /* "ngcr" */

static const char SCHEMA[] =
    "CREATE TABLE circuits (id INTEGER PRIMARY KEY, fingerprint BLOB NOT NULL UNIQUE, simulator TEXT NOT "
    "NULL,"
    " created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP);"
    "CREATE TABLE variables (circuit INTEGER NOT NULL REFERENCES circuits, position INTEGER NOT NULL,"
    " name TEXT NOT NULL, kind TEXT NOT NULL, PRIMARY KEY (circuit, position));"
    "CREATE TABLE measures (circuit INTEGER NOT NULL REFERENCES circuits, position INTEGER NOT NULL,"
    " name TEXT NOT NULL, PRIMARY KEY (circuit, position));"
    "CREATE TABLE points (id INTEGER PRIMARY KEY, circuit INTEGER NOT NULL REFERENCES circuits, key BLOB NOT "
    "NULL,"
    " checksum INTEGER NOT NULL, timeout REAL, results TEXT NOT NULL, coordinates TEXT NOT NULL);"
    "CREATE TABLE checks (circuit INTEGER NOT NULL REFERENCES circuits, name TEXT NOT NULL,"
    " checksum INTEGER NOT NULL, document TEXT NOT NULL, PRIMARY KEY (circuit, name));"
    "CREATE VIEW point_results AS SELECT p.circuit, p.id AS point, m.name AS measure,"
    " CASE WHEN j.type = 'text' THEN NULL ELSE j.value END AS value,"
    " CASE WHEN j.type = 'text' THEN j.value ELSE 'ok' END AS outcome"
    " FROM points p, json_each(p.results) j JOIN measures m ON m.circuit = p.circuit AND m.position = j.key;"
    "CREATE VIEW point_variables AS SELECT p.circuit, p.id AS point, v.name AS variable, j.value AS value"
    " FROM points p, json_each(p.coordinates) j JOIN variables v ON v.circuit = p.circuit AND v.position = "
    "j.key;";

ngc_status ngc_store_file_damaged(const ngc_store_file *file, const char *detail, ngc_error *error) {
    return ngc_fail(
        error, NGC_SYSTEM,
        "the sample store '%s' is damaged (%s) and was left as it is; move it aside to start afresh, "
        "or choose another folder with -o",
        file->path, detail);
}

ngc_status ngc_store_file_result(const ngc_store_file *file, int code, ngc_error *error) {
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return NGC_OK;
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
        return ngc_store_file_damaged(file, sqlite3_errmsg(file->db), error);
    if (code == SQLITE_BUSY)
        return ngc_fail(error, NGC_SYSTEM, "another program keeps the sample store '%s' locked", file->path);
    int cause = code == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(file->db);
    return ngc_fail(error, NGC_SYSTEM, "cannot write the sample store '%s': %s%s%s", file->path,
                    sqlite3_errstr(code), cause ? ": " : "", cause ? strerror(cause) : "");
}

ngc_status ngc_store_file_execute(const ngc_store_file *file, const char *sql, ngc_error *error) {
    return ngc_store_file_result(file, sqlite3_exec(file->db, sql, NULL, NULL, NULL), error);
}

ngc_status ngc_store_file_prepare(const ngc_store_file *file, const char *sql, sqlite3_stmt **statement,
                                  ngc_error *error) {
    NGC_TRY(ngc_store_file_result(file, sqlite3_prepare_v2(file->db, sql, -1, statement, NULL), error));
    if (sqlite3_bind_parameter_count(*statement) > 0)
        sqlite3_bind_int64(*statement, 1, file->circuit);
    return NGC_OK;
}

/* Steps once and finalises; *value becomes the first column, or 0 where there is no row. */
static ngc_status finish(const ngc_store_file *file, sqlite3_stmt *statement, int64_t *value,
                         ngc_error *error) {
    int code = sqlite3_step(statement);
    *value = code == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    ngc_status status = ngc_store_file_result(file, code, error);
    sqlite3_finalize(statement);
    return status;
}

static ngc_status query(const ngc_store_file *file, const char *sql, int64_t *value, ngc_error *error) {
    sqlite3_stmt *statement = NULL;
    NGC_TRY(ngc_store_file_prepare(file, sql, &statement, error));
    return finish(file, statement, value, error);
}

/* Leaves a transaction open. */
static ngc_status create(const ngc_store_file *file, const char *schema, ngc_error *error) {
    char *sql = ngc_format(
        "PRAGMA page_size = 16384; BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d; %s",
        APPLICATION_ID, NGC_STORE_FORMAT, schema);
    ngc_status status = ngc_store_file_execute(file, sql, error);
    free(sql);
    return status;
}

static ngc_status check_or_create(const ngc_store_file *file, ngc_error *error) {
    int64_t application = 0, format = 0, tables = 0, sound = 0;
    NGC_TRY(query(file, "PRAGMA application_id", &application, error));
    NGC_TRY(query(file, "PRAGMA user_version", &format, error));
    NGC_TRY(query(file, "SELECT count(*) FROM sqlite_master", &tables, error));
    if (application == 0 && format == 0 && tables == 0)
        return create(file, SCHEMA, error);
    if (application != APPLICATION_ID || format < 1)
        return ngc_fail(error, NGC_SYSTEM,
                        "'%s' is not a sample store of ngcorner; choose another folder with -o", file->path);
    if (format > NGC_STORE_FORMAT)
        return ngc_fail(
            error, NGC_SYSTEM,
            "the sample store '%s' has format %lld, from a newer version of ngcorner; this one reads "
            "format %d. Upgrade, or choose another folder with -o",
            file->path, (long long)format, NGC_STORE_FORMAT);
    NGC_TRY(query(file, "SELECT quick_check = 'ok' FROM pragma_quick_check LIMIT 1", &sound, error));
    return sound ? NGC_OK : ngc_store_file_damaged(file, "SQLite's check fails", error);
}

static ngc_status add_name(const ngc_store_file *file, size_t position, const char *name, const char *kind,
                           ngc_error *error) {
    sqlite3_stmt *insert = NULL;
    int64_t none = 0;
    NGC_TRY(ngc_store_file_prepare(file,
                                   kind ? "INSERT INTO variables VALUES (?1, ?2, ?3, ?4)"
                                        : "INSERT INTO measures VALUES (?1, ?2, ?3)",
                                   &insert, error));
    sqlite3_bind_int64(insert, 2, (int64_t)position);
    sqlite3_bind_text(insert, 3, name, -1, SQLITE_STATIC);
    if (kind)
        sqlite3_bind_text(insert, 4, kind, -1, SQLITE_STATIC);
    return finish(file, insert, &none, error);
}

static ngc_status add_names(const ngc_store_file *file, const ngc_space *space, ngc_error *error) {
    for (size_t i = 0; i < space->statistical_count; i++)
        NGC_TRY(add_name(file, i, space->statistical[i].name,
                         ngc_distribution_name(space->statistical[i].distribution), error));
    for (size_t i = 0; i < space->operating_count; i++)
        NGC_TRY(add_name(file, space->statistical_count + i, space->operating[i].name,
                         space->operating[i].level_count > 0 ? "list" : "range", error));
    for (size_t i = 0; i < space->measure_count; i++)
        NGC_TRY(add_name(file, i, space->measures[i].name, NULL, error));
    return NGC_OK;
}

static ngc_status find_circuit(ngc_store_file *file, const ngc_store_circuit *circuit, ngc_error *error) {
    sqlite3_stmt *statement = NULL;
    NGC_TRY(
        ngc_store_file_prepare(file, "SELECT id FROM circuits WHERE fingerprint = ?2", &statement, error));
    sqlite3_bind_blob(statement, 2, circuit->fingerprint, sizeof circuit->fingerprint, SQLITE_STATIC);
    NGC_TRY(finish(file, statement, &file->circuit, error));
    if (file->circuit != 0)
        return NGC_OK;
    if (sqlite3_get_autocommit(file->db))
        NGC_TRY(ngc_store_file_execute(file, "BEGIN", error));
    NGC_TRY(ngc_store_file_prepare(file, "INSERT INTO circuits (fingerprint, simulator) VALUES (?2, ?3)",
                                   &statement, error));
    sqlite3_bind_blob(statement, 2, circuit->fingerprint, sizeof circuit->fingerprint, SQLITE_STATIC);
    sqlite3_bind_text(statement, 3, circuit->simulator, -1, SQLITE_STATIC);
    NGC_TRY(finish(file, statement, &file->circuit, error));
    file->circuit = sqlite3_last_insert_rowid(file->db);
    return add_names(file, circuit->space, error);
}

ngc_status ngc_store_file_renew_circuit(ngc_store_file *file, const ngc_store_circuit *circuit,
                                        ngc_error *error) {
    int64_t none = 0;
    NGC_TRY(query(file, "UPDATE circuits SET fingerprint = randomblob(16) WHERE id = ?1", &none, error));
    return find_circuit(file, circuit, error);
}

/* Many cluster file systems refuse locks, which SQLite takes for a file that is in use. */
static bool has_locks(const char *path) {
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    struct flock first_byte = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_len = 1};
    bool works = file < 0 || fcntl(file, F_SETLK, &first_byte) == 0 || errno == EAGAIN || errno == EACCES;
    if (file >= 0)
        close(file);
    return works;
}

/* `path` is NULL for a temporary file. SQLite's default rollback journal stays: unlike a write-ahead log it
 * works on network file systems, and it leaves one file. Rows are appended, so it costs little. */
static ngc_status connect(ngc_store_file *file, const char *path, int flags, ngc_error *error) {
    char *name =
        ngc_format("%s%s", path && path[0] != '/' ? "./" : "", path ? path : ""); /* never a file: URI */
    flags |= SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    int code = sqlite3_open_v2(name, &file->db, flags, !path || has_locks(path) ? NULL : "unix-none");
    free(name);
    NGC_TRY(ngc_store_file_result(file, code, error));
    sqlite3_busy_timeout(file->db, NGC_STORE_WAIT_MILLISECONDS);
    return NGC_OK;
}

ngc_status ngc_store_file_open(ngc_store_file *file, const char *path, const ngc_store_circuit *circuit,
                               ngc_error *error) {
    *file = (ngc_store_file){.path = ngc_strdup(path ? path : "")};
    NGC_TRY(connect(file, path, 0, error));
    sqlite3_busy_timeout(file->db, OPENING_WAIT_MILLISECONDS);
    NGC_TRY(check_or_create(file, error));
    NGC_TRY(find_circuit(file, circuit, error));
    sqlite3_busy_timeout(file->db, NGC_STORE_WAIT_MILLISECONDS);
    return NGC_OK;
}

static ngc_status copy_rows(const ngc_store_file *from, const ngc_store_file *to, const char *table,
                            ngc_error *error) {
    sqlite3_stmt *rows = NULL, *insert = NULL;
    char *select = sqlite3_mprintf("SELECT * FROM \"%w\"", table);
    ngc_status status = ngc_store_file_prepare(from, select, &rows, error);
    int columns = sqlite3_column_count(rows), code = SQLITE_DONE;
    sqlite3_str *sql = sqlite3_str_new(NULL);
    sqlite3_str_appendf(sql, "INSERT INTO \"%w\" VALUES (?", table);
    for (int c = 1; c < columns; c++)
        sqlite3_str_appendall(sql, ",?");
    sqlite3_str_appendall(sql, ")");
    char *text = sqlite3_str_finish(sql);
    if (status == NGC_OK)
        status = ngc_store_file_prepare(to, text, &insert, error);
    while (status == NGC_OK && (code = sqlite3_step(rows)) == SQLITE_ROW) {
        for (int c = 0; c < columns; c++)
            sqlite3_bind_value(insert, c + 1, sqlite3_column_value(rows, c));
        status = ngc_store_file_result(to, sqlite3_step(insert), error);
        sqlite3_reset(insert);
    }
    if (status == NGC_OK)
        status = ngc_store_file_result(from, code, error);
    sqlite3_finalize(rows);
    sqlite3_finalize(insert);
    sqlite3_free(select);
    sqlite3_free(text);
    return status;
}

/* The user's own tables and views come along. SQLite's backup would refuse a file with uncommitted rows. */
static ngc_status copy_all(const ngc_store_file *from, const ngc_store_file *to, ngc_error *error) {
    sqlite3_stmt *parts = NULL;
    NGC_TRY(create(to, "", error));
    NGC_TRY(ngc_store_file_prepare(
        from,
        "SELECT sql, name, type = 'table' FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY 3 DESC",
        &parts, error));
    ngc_status status = NGC_OK;
    int code = SQLITE_DONE;
    while (status == NGC_OK && (code = sqlite3_step(parts)) == SQLITE_ROW) {
        status = ngc_store_file_execute(to, (const char *)sqlite3_column_text(parts, 0), error);
        if (status == NGC_OK && sqlite3_column_int(parts, 2))
            status = copy_rows(from, to, (const char *)sqlite3_column_text(parts, 1), error);
    }
    if (status == NGC_OK)
        status = ngc_store_file_result(from, code, error);
    sqlite3_finalize(parts);
    return status == NGC_OK ? ngc_store_file_execute(to, "COMMIT", error) : status;
}

static void disconnect(ngc_store_file *file) {
    sqlite3_close(file->db);
    file->db = NULL;
}

ngc_status ngc_store_file_replace(ngc_store_file *file, ngc_error *error) {
    ngc_store_file copy = {.path = ngc_format("%s.new", file->path)};
    struct stat old;
    unlink(copy.path);
    ngc_status status = connect(&copy, copy.path, 0, error);
    if (status == NGC_OK && stat(file->path, &old) == 0)
        chmod(copy.path, old.st_mode & ACCESSPERMS);
    if (status == NGC_OK)
        status = copy_all(file, &copy, error);
    disconnect(&copy);
    if (status == NGC_OK) {
        disconnect(file); /* first, so that its journal is gone before the name is another file's */
        status = rename(copy.path, file->path) == 0
                     ? connect(file, file->path, 0, error)
                     : ngc_fail(error, NGC_SYSTEM, "cannot write the sample store '%s': %s", file->path,
                                strerror(errno));
    }
    unlink(copy.path);
    ngc_store_file_close(&copy);
    return status;
}

ngc_status ngc_store_file_move_to_memory(ngc_store_file *file, ngc_error *error) {
    ngc_store_file copy = {.path = file->path, .circuit = file->circuit};
    ngc_status status = connect(&copy, NULL, SQLITE_OPEN_MEMORY, error);
    if (status == NGC_OK)
        status = copy_all(file, &copy, error);
    disconnect(status == NGC_OK ? file : &copy);
    if (status == NGC_OK)
        *file = copy;
    return status;
}

ngc_status ngc_store_file_start_afresh(ngc_store_file *file, ngc_error *error) {
    disconnect(file);
    NGC_TRY(connect(file, NULL, SQLITE_OPEN_MEMORY, error));
    return create(file, SCHEMA, error);
}

void ngc_store_file_close(ngc_store_file *file) {
    sqlite3_close(file->db);
    free(file->path);
    *file = (ngc_store_file){0};
}
