/* Points are appended to the file and found through an index in memory: an index on disk over random keys
 * would rewrite a page for each point. */
#include "eval/store.h"

#include "base/clock.h"
#include "base/number.h"
#include "base/yaml.h"
#include "eval/store_file.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

/* A reader may hold up the saves for this long, or for this many times what the last copy of the file took.
 */
#define PATIENCE_SECONDS 2.0
#define PATIENCE_IN_COPIES 20
/* Saves are this many times their own duration apart, so that they cost about 1 %; but within these bounds.
 */
#define INTERVAL_IN_SAVES 100
#define LEAST_INTERVAL_SECONDS 0.1
#define MOST_INTERVAL_SECONDS 0.7

struct ngc_store {
    ngc_store_file file;
    sqlite3_stmt *select, *insert;
    size_t dimension, measure_count;
    double timeout;
    ngc_notes *notes;
    double save_due;
    double held_since; /* the first save that a reader has prevented; 0 for none */
    double patience;   /* seconds */
    ngc_text results, coordinates;

    ngc_store_entry *entries;
    size_t entry_count;
    uint32_t
        *slots; /* open addressing: 1 + an entry's number, or 0. Four bytes a slot suit a million points. */
    size_t slot_count;
};

ngc_point_key ngc_point_key_of(const double *point, size_t dimension) {
    XXH128_hash_t hash = XXH3_128bits(point, dimension * sizeof *point);
    return (ngc_point_key){hash.low64, hash.high64};
}

static uint32_t *slot_of(const ngc_store *store, ngc_point_key key) {
    for (size_t at = key.low;; at++) {
        uint32_t *slot = &store->slots[at & (store->slot_count - 1)];
        if (*slot == 0 || memcmp(&store->entries[*slot - 1].key, &key, sizeof key) == 0)
            return slot;
    }
}

static size_t entry_of(ngc_store *store, ngc_point_key key) {
    if (2 * store->entry_count >= store->slot_count) {
        free(store->slots);
        store->slots = NULL;
        store->slot_count = store->slot_count ? 2 * store->slot_count : 1024;
        store->slots = NGC_NEW(uint32_t, store->slot_count);
        for (size_t i = 0; i < store->entry_count; i++)
            *slot_of(store, store->entries[i].key) = (uint32_t)i + 1;
    }
    uint32_t *slot = slot_of(store, key);
    if (*slot == 0) {
        NGC_PUSH(store->entries, store->entry_count)->key = key;
        *slot = (uint32_t)store->entry_count;
    }
    return *slot - 1;
}

size_t ngc_store_find(ngc_store *store, const double *point) {
    return entry_of(store, ngc_point_key_of(point, store->dimension));
}

ngc_store_entry *ngc_store_at(ngc_store *store, size_t entry) {
    return &store->entries[entry];
}

/* SQLite checks its own structure but not the values: a flipped bit must not become a result. */
static int64_t checksum_of(const char *text, size_t length, ngc_point_key key) {
    return (int64_t)XXH3_64bits_withSeed(text, length, key.low ^ key.high);
}

/* The text in a column, where the column before it holds its checksum; otherwise NULL. */
static const char *checked_text(sqlite3_stmt *row, int column, ngc_point_key key) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    bool whole = text && checksum_of(text, strlen(text), key) == sqlite3_column_int64(row, column - 1);
    return whole ? text : NULL;
}

static ngc_status index_points(ngc_store *store, ngc_error *error) {
    sqlite3_stmt *rows = NULL;
    NGC_TRY(ngc_store_file_prepare(
        &store->file, "SELECT id, key, checksum, results FROM points WHERE circuit = ?1", &rows, error));
    int code = 0;
    while ((code = sqlite3_step(rows)) == SQLITE_ROW) {
        ngc_point_key key;
        const void *bytes = sqlite3_column_blob(rows, 1);
        if (!bytes || sqlite3_column_bytes(rows, 1) != sizeof key)
            break;
        memcpy(&key, bytes, sizeof key);
        if (!checked_text(rows, 3, key))
            break;
        size_t entry = entry_of(store, key);
        store->entries[entry].row = sqlite3_column_int64(rows, 0);
    }
    ngc_status status = code == SQLITE_ROW
                            ? ngc_store_file_damaged(&store->file, "a point fails its checksum", error)
                            : ngc_store_file_result(&store->file, code, error);
    sqlite3_finalize(rows);
    return status;
}

static void close_statements(ngc_store *store) {
    sqlite3_finalize(store->select);
    sqlite3_finalize(store->insert);
    store->select = store->insert = NULL;
}

static ngc_status open_statements(ngc_store *store, ngc_error *error) {
    /* Spilling pages before the commit would wait for every reader. A temporary file has none, and must
     * spill. */
    if (*store->file.path)
        NGC_TRY(ngc_store_file_execute(&store->file, "PRAGMA cache_spill = off", error));
    NGC_TRY(ngc_store_file_prepare(
        &store->file, "SELECT checksum, results, timeout FROM points WHERE circuit = ?1 AND id = ?2",
        &store->select, error));
    return ngc_store_file_prepare(&store->file,
                                  "INSERT OR REPLACE INTO points VALUES (?2, ?1, ?3, ?4, ?5, ?6, ?7)",
                                  &store->insert, error);
}

/* Rows that were lost with a transaction are simulated again, if they are asked for again. */
static ngc_status index_again(ngc_store *store, ngc_error *error) {
    for (size_t i = 0; i < store->entry_count; i++)
        store->entries[i].row = 0;
    NGC_TRY(open_statements(store, error));
    return index_points(store, error);
}

static bool replace_file(ngc_store *store) {
    ngc_error error;
    double begun = ngc_seconds();
    close_statements(store);
    bool replaced =
        ngc_store_file_replace(&store->file, &error) == NGC_OK && open_statements(store, &error) == NGC_OK;
    store->patience = fmax(PATIENCE_SECONDS, PATIENCE_IN_COPIES * (ngc_seconds() - begun));
    store->held_since = 0;
    return replaced;
}

/* After a failure with this cause, makes the store usable again. Fails only for want of memory. */
static ngc_status recover(ngc_store *store, ngc_error *cause) {
    if (store->file.db && sqlite3_errcode(store->file.db) == SQLITE_BUSY && replace_file(store))
        return NGC_OK;
    if (store->notes && *store->file.path)
        ngc_note_add(store->notes, NGC_NOTE_WARNING, (ngc_place){0},
                     "%s. This run goes on, but a later one cannot reuse its new points", cause->message);
    close_statements(store);
    if (store->file.db && ngc_store_file_move_to_memory(&store->file, cause) == NGC_OK &&
        index_again(store, cause) == NGC_OK)
        return NGC_OK;
    close_statements(store);
    NGC_TRY(ngc_store_file_start_afresh(&store->file, cause));
    return index_again(store, cause);
}

ngc_status ngc_store_open(const char *path, const ngc_store_circuit *circuit, ngc_store **store,
                          ngc_error *error) {
    ngc_store *opened = NGC_NEW(ngc_store, 1);
    opened->dimension = ngc_space_dimension(circuit->space);
    opened->measure_count = circuit->space->measure_count;
    opened->timeout = circuit->timeout;
    opened->save_due = ngc_seconds() + LEAST_INTERVAL_SECONDS;
    opened->notes = circuit->notes;
    opened->patience = PATIENCE_SECONDS;
    ngc_status status = ngc_store_file_open(&opened->file, path, circuit, error);
    if (status == NGC_OK)
        status = index_again(opened, error);
    if (status != NGC_OK)
        ngc_store_close(opened);
    *store = status == NGC_OK ? opened : NULL;
    return status;
}

void ngc_store_close(ngc_store *store) {
    if (!store)
        return;
    close_statements(store);
    ngc_store_file_close(&store->file);
    ngc_text_free(&store->results);
    ngc_text_free(&store->coordinates);
    free(store->entries);
    free(store->slots);
    free(store);
}

/* One transaction spans the reads and writes between two saves; each on its own would lock the file anew. */
static ngc_status begin(ngc_store *store, ngc_error *error) {
    return sqlite3_get_autocommit(store->file.db) ? ngc_store_file_execute(&store->file, "BEGIN", error)
                                                  : NGC_OK;
}

ngc_status ngc_store_save(ngc_store *store, bool now, ngc_error *error) {
    double started = ngc_seconds();
    if (sqlite3_get_autocommit(store->file.db) || (!now && started < store->save_due))
        return NGC_OK;
    /* A user's query holds the file for a while: then the points wait in memory for the next save. */
    sqlite3_busy_timeout(store->file.db, now ? NGC_STORE_WAIT_MILLISECONDS : 0);
    int code = sqlite3_exec(store->file.db, "COMMIT", NULL, NULL, NULL);
    sqlite3_busy_timeout(store->file.db, NGC_STORE_WAIT_MILLISECONDS);
    double ended = ngc_seconds();
    store->save_due = ended + fmin(MOST_INTERVAL_SECONDS,
                                   fmax(LEAST_INTERVAL_SECONDS, INTERVAL_IN_SAVES * (ended - started)));
    store->held_since = code != SQLITE_BUSY ? 0 : store->held_since > 0 ? store->held_since : started;
    if (code == SQLITE_BUSY && !now && ended - store->held_since < store->patience)
        return NGC_OK;
    ngc_error cause;
    if (ngc_store_file_result(&store->file, code, &cause) == NGC_OK || recover(store, &cause) == NGC_OK)
        return NGC_OK;
    *error = cause;
    return cause.status;
}

/* Reads a JSON list whose items are numbers, or the names of outcomes in quotes. */
static bool parse_results(const char *text, size_t count, double *values, uint8_t *outcomes) {
    for (size_t m = 0; m < count; m++) {
        if (*text++ != (m == 0 ? '[' : ','))
            return false;
        if (*text != '"') {
            char *end = NULL;
            values[m] = strtod(text, &end);
            outcomes[m] = NGC_VALUE;
            text = end;
            continue;
        }
        text++;
        for (outcomes[m] = NGC_SKIPPED; !ngc_starts_with(text, ngc_outcome_name(outcomes[m]));)
            if (++outcomes[m] > NGC_CRASHED)
                return false;
        text += strcspn(text, ",]");
    }
    return true;
}

static ngc_status read_row(ngc_store *store, const ngc_store_entry *point, double *values, uint8_t *outcomes,
                           ngc_error *error) {
    for (size_t m = 0; m < store->measure_count; m++) {
        values[m] = NAN;
        outcomes[m] = NGC_SKIPPED;
    }
    if (point->row == 0)
        return NGC_OK;
    NGC_TRY(begin(store, error));
    sqlite3_bind_int64(store->select, 2, point->row);
    int code = sqlite3_step(store->select);
    const char *text = code == SQLITE_ROW ? checked_text(store->select, 1, point->key) : NULL;
    ngc_status status = ngc_store_file_result(&store->file, code, error);
    if (status == NGC_OK && !(text && parse_results(text, store->measure_count, values, outcomes)))
        status = ngc_store_file_damaged(&store->file, "a point cannot be read", error);
    bool no_longer = status == NGC_OK && store->timeout <= sqlite3_column_double(store->select, 2);
    sqlite3_reset(store->select);
    for (size_t m = 0; m < store->measure_count && !point->fresh; m++)
        if (outcomes[m] == NGC_CRASHED || (outcomes[m] == NGC_TIMED_OUT && !no_longer))
            outcomes[m] = NGC_SKIPPED;
    return status;
}

void ngc_store_read(ngc_store *store, size_t entry, double *values, uint8_t *outcomes) {
    ngc_error cause;
    if (read_row(store, &store->entries[entry], values, outcomes, &cause) == NGC_OK)
        return;
    if (recover(store, &cause) == NGC_OK &&
        read_row(store, &store->entries[entry], values, outcomes, &cause) == NGC_OK)
        return;
    store->entries[entry].row = 0;
    read_row(store, &store->entries[entry], values, outcomes, &cause);
}

static bool add_stored_point(const ngc_store *store, sqlite3_stmt *row, ngc_stored_points *list) {
    size_t at = list->count++, dimension = store->dimension, measures = store->measure_count;
    list->points = ngc_resize(list->points, list->count * dimension, sizeof *list->points);
    list->values = ngc_resize(list->values, list->count * measures, sizeof *list->values);
    list->outcomes = ngc_resize(list->outcomes, list->count * measures, sizeof *list->outcomes);
    for (size_t m = 0; m < measures; m++)
        list->values[at * measures + m] = NAN;
    const char *coordinates = (const char *)sqlite3_column_text(row, 0);
    const char *results = (const char *)sqlite3_column_text(row, 1);
    uint8_t *unused = NGC_NEW(uint8_t, dimension);
    bool read =
        coordinates && results &&
        parse_results(coordinates, dimension, list->points + at * dimension, unused) &&
        parse_results(results, measures, list->values + at * measures, list->outcomes + at * measures);
    free(unused);
    return read;
}

ngc_status ngc_store_extremes(ngc_store *store, ngc_stored_points *extremes, ngc_error *error) {
    /* Beside min() or max(), SQLite takes the other columns from the row that has that value. */
    static const char sql[] = "WITH lasting AS (SELECT * FROM point_results"
                              " WHERE circuit = ?1 AND outcome IN ('ok', 'no_measure', 'no_convergence'))"
                              " SELECT coordinates, results FROM points WHERE id IN (SELECT point FROM"
                              " (SELECT point, min(value) FROM lasting GROUP BY measure, outcome UNION"
                              " SELECT point, max(value) FROM lasting GROUP BY measure, outcome))";
    sqlite3_stmt *rows = NULL;
    NGC_TRY(ngc_store_file_prepare(&store->file, sql, &rows, error));
    int code = sqlite3_step(rows);
    while (code == SQLITE_ROW && add_stored_point(store, rows, extremes))
        code = sqlite3_step(rows);
    ngc_status status = code == SQLITE_ROW
                            ? ngc_store_file_damaged(&store->file, "a point cannot be read", error)
                            : ngc_store_file_result(&store->file, code, error);
    sqlite3_finalize(rows);
    return status;
}

void ngc_stored_points_free(ngc_stored_points *points) {
    free(points->points);
    free(points->values);
    free(points->outcomes);
    *points = (ngc_stored_points){0};
}

static ngc_status renew_circuit(ngc_store *store, const ngc_store_circuit *circuit, ngc_error *error) {
    close_statements(store);
    NGC_TRY(begin(store, error));
    NGC_TRY(ngc_store_file_renew_circuit(&store->file, circuit, error));
    return index_again(store, error);
}

ngc_status ngc_store_set_aside(ngc_store *store, const ngc_store_circuit *circuit, ngc_error *error) {
    if (renew_circuit(store, circuit, error) == NGC_OK)
        return NGC_OK;
    NGC_TRY(recover(store, error));
    return renew_circuit(store, circuit, error);
}

static void write_list(ngc_text *out, size_t count, const double *values, const uint8_t *outcomes) {
    ngc_text_clear(out);
    ngc_text_char(out, '[');
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            ngc_text_char(out, ',');
        if (outcomes && outcomes[i] != NGC_VALUE)
            ngc_text_printf(out, "\"%s\"", ngc_outcome_name(outcomes[i]));
        else if (isinf(values[i]))
            ngc_text_add(out, values[i] > 0 ? "9e999" : "-9e999"); /* as SQLite writes infinity in JSON */
        else
            ngc_text_add(out, ngc_exact(values[i]).text);
    }
    ngc_text_char(out, ']');
}

static ngc_status write_row(ngc_store *store, size_t entry, const double *point, const double *values,
                            const uint8_t *outcomes, ngc_error *error) {
    ngc_store_entry *known = &store->entries[entry];
    sqlite3_stmt *insert = store->insert;
    NGC_TRY(begin(store, error));
    write_list(&store->results, store->measure_count, values, outcomes);
    write_list(&store->coordinates, store->dimension, point, NULL);
    if (known->row != 0)
        sqlite3_bind_int64(insert, 2, known->row);
    else
        sqlite3_bind_null(insert, 2);
    sqlite3_bind_blob(insert, 3, &known->key, sizeof known->key, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 4, checksum_of(store->results.data, store->results.length, known->key));
    sqlite3_bind_double(insert, 5, store->timeout); /* NaN binds NULL */
    sqlite3_bind_text(insert, 6, store->results.data, (int)store->results.length, SQLITE_STATIC);
    sqlite3_bind_text(insert, 7, store->coordinates.data, (int)store->coordinates.length, SQLITE_STATIC);
    ngc_status status = ngc_store_file_result(&store->file, sqlite3_step(insert), error);
    sqlite3_reset(insert);
    if (status == NGC_OK) {
        known->row = sqlite3_last_insert_rowid(store->file.db);
        known->fresh = true;
    }
    return status;
}

ngc_status ngc_store_write(ngc_store *store, size_t entry, const double *point, const double *values,
                           const uint8_t *outcomes, ngc_error *error) {
    ngc_error cause;
    if (write_row(store, entry, point, values, outcomes, &cause) == NGC_OK)
        return NGC_OK;
    if (recover(store, &cause) == NGC_OK)
        return write_row(store, entry, point, values, outcomes, error);
    *error = cause;
    return cause.status;
}

ngc_status ngc_store_read_check(ngc_store *store, const char *name, ngc_node **document, ngc_error *error) {
    sqlite3_stmt *row = NULL;
    *document = NULL;
    NGC_TRY(ngc_store_file_prepare(
        &store->file, "SELECT checksum, document FROM checks WHERE circuit = ?1 AND name = ?2", &row, error));
    sqlite3_bind_text(row, 2, name, -1, SQLITE_STATIC);
    int code = sqlite3_step(row);
    ngc_status status = ngc_store_file_result(&store->file, code, error);
    if (code == SQLITE_ROW) {
        const char *text = checked_text(row, 1, (ngc_point_key){0});
        if (!text || ngc_yaml_parse(text, strlen(text), name, document, error) != NGC_OK)
            status = ngc_store_file_damaged(&store->file, "a check fails its checksum", error);
    }
    sqlite3_finalize(row);
    return status;
}

static ngc_status write_check(ngc_store *store, const char *name, const ngc_node *document,
                              ngc_error *error) {
    sqlite3_stmt *insert = NULL;
    ngc_text *text = &store->results;
    NGC_TRY(begin(store, error));
    ngc_text_clear(text);
    ngc_yaml_emit(document, text);
    NGC_TRY(ngc_store_file_prepare(&store->file, "INSERT OR REPLACE INTO checks VALUES (?1, ?2, ?3, ?4)",
                                   &insert, error));
    sqlite3_bind_text(insert, 2, name, -1, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 3, checksum_of(text->data, text->length, (ngc_point_key){0}));
    sqlite3_bind_text(insert, 4, text->data, (int)text->length, SQLITE_STATIC);
    ngc_status status = ngc_store_file_result(&store->file, sqlite3_step(insert), error);
    sqlite3_finalize(insert);
    return status;
}

void ngc_store_write_check(ngc_store *store, const char *name, const ngc_node *document) {
    ngc_error cause;
    if (write_check(store, name, document, &cause) != NGC_OK && recover(store, &cause) == NGC_OK)
        write_check(store, name, document, &cause);
}
