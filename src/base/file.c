#include "base/file.h"

#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

static ngc_status read_all(int file, const char *path, ngc_place from, ngc_text *bytes, ngc_error *error) {
    struct stat facts;
    if (fstat(file, &facts) != 0 || !(S_ISREG(facts.st_mode) || S_ISFIFO(facts.st_mode)))
        return ngc_fail_at(error, from, "cannot read '%s': it is not a file", path);
    fcntl(file, F_SETFL, 0);
    while ((size_t)facts.st_size <= NGC_MAX_FILE_BYTES && bytes->length <= NGC_MAX_FILE_BYTES) {
        char chunk[1 << 16];
        ssize_t got = read(file, chunk, sizeof chunk);
        if (got == 0)
            return NGC_OK;
        if (got > 0)
            ngc_text_append(bytes, chunk, (size_t)got);
        else if (errno != EINTR)
            return ngc_fail_at(error, from, "cannot read '%s': %s", path, strerror(errno));
    }
    return ngc_fail_at(error, from, "'%s' is larger than the limit of %zu MiB", path,
                       NGC_MAX_FILE_BYTES >> 20);
}

ngc_status ngc_read_bytes(const char *path, ngc_place from, ngc_text *bytes, ngc_error *error) {
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* a pipe with no writer must not hang us */
    if (file < 0)
        return ngc_fail_at(error, from, "cannot read '%s': %s", path, strerror(errno));
    ngc_status status = read_all(file, path, from, bytes, error);
    close(file);
    return status;
}

ngc_status ngc_read_text(const char *path, ngc_place from, ngc_text *text, ngc_error *error) {
    ngc_text bytes = {0};
    ngc_status status = ngc_read_bytes(path, from, &bytes, error);
    if (status == NGC_OK)
        status = ngc_decode_text(ngc_text_string(&bytes), bytes.length, path, text, error);
    ngc_text_free(&bytes);
    return status;
}

static ngc_status cannot_write(const char *path, int cause, ngc_error *error) {
    return ngc_fail(error, NGC_SYSTEM, "cannot write '%s': %s", path, strerror(cause));
}

ngc_status ngc_output_open(ngc_output *output, const char *path, ngc_error *error) {
    *output = (ngc_output){0};
    char *folder = ngc_path_folder(path);
    ngc_status status = ngc_make_folders(folder, error);
    free(folder);
    if (status != NGC_OK)
        return status;
    /* A fixed name, so that the next run reuses what a killed one left. */
    output->temporary = ngc_format("%s.part", path);
    output->path = ngc_strdup(path);
    output->stream = fopen(output->temporary, "we");
    if (output->stream)
        return NGC_OK;
    status = cannot_write(path, errno, error);
    ngc_output_discard(output);
    return status;
}

void ngc_output_discard(ngc_output *output) {
    if (output->stream) {
        fclose(output->stream);
        unlink(output->temporary);
    }
    free(output->path);
    free(output->temporary);
    *output = (ngc_output){0};
}

ngc_status ngc_output_commit(ngc_output *output, ngc_error *error) {
    errno = ENOSPC; /* stands where an earlier write failed and this flush does not */
    bool whole = fflush(output->stream) == 0 && !ferror(output->stream) &&
                 fdatasync(fileno(output->stream)) == 0 && rename(output->temporary, output->path) == 0;
    ngc_status status = whole ? NGC_OK : cannot_write(output->path, errno, error);
    ngc_output_discard(output);
    return status;
}

ngc_status ngc_write_file(const char *path, const void *bytes, size_t length, ngc_error *error) {
    ngc_output output;
    NGC_TRY(ngc_output_open(&output, path, error));
    if (length > 0)
        fwrite(bytes, 1, length, output.stream);
    return ngc_output_commit(&output, error);
}

ngc_status ngc_make_folders(const char *path, ngc_error *error) {
    struct stat facts;
    if (stat(path, &facts) == 0 && S_ISDIR(facts.st_mode))
        return NGC_OK;
    char *parent = ngc_path_folder(path);
    ngc_status status = strcmp(parent, path) == 0 ? NGC_OK : ngc_make_folders(parent, error);
    free(parent);
    if (status != NGC_OK || mkdir(path, 0777) == 0)
        return status;
    int cause = errno;
    if (stat(path, &facts) == 0 && S_ISDIR(facts.st_mode))
        return NGC_OK;
    return ngc_fail(error, NGC_SYSTEM, "cannot make the folder '%s': %s", path, strerror(cause));
}

/* For file systems without locks, as on many clusters. The holder writes its machine, and the name under
 * which /proc shows its open lock file. A holder on another machine cannot be told from a dead one, and is
 * taken for one.
 */
static bool take_named_lock(int lock) {
    char host[256] = "", holder[512] = "";
    gethostname(host, sizeof host - 1);
    char *ours = ngc_format("%s /proc/%ld/fd/%d", host, (long)getpid(), lock);
    size_t named = strlen(host) + 1;
    struct stat held, file;
    bool taken = pread(lock, holder, sizeof holder - 1, 0) > 0 && strncmp(holder, ours, named) == 0 &&
                 strcmp(holder, ours) != 0 && stat(holder + named, &held) == 0 && fstat(lock, &file) == 0 &&
                 held.st_dev == file.st_dev && held.st_ino == file.st_ino;
    if (!taken && ftruncate(lock, 0) == 0)
        dprintf(lock, "%s", ours);
    free(ours);
    return !taken;
}

ngc_status ngc_lock_folder(const char *folder, int *lock, ngc_error *error) {
    char *path = ngc_path_join(folder, NGC_LOCK_NAME);
    ngc_status status = NGC_OK;
    *lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (*lock < 0) {
        status = cannot_write(path, errno, error);
    } else if (flock(*lock, LOCK_EX | LOCK_NB) != 0 && (errno == EWOULDBLOCK || !take_named_lock(*lock))) {
        status = ngc_fail(
            error, NGC_SYSTEM,
            "another run is using the folder '%s'; wait for it, or choose another folder with -o", folder);
        close(*lock);
        *lock = -1;
    }
    free(path);
    return status;
}

uint64_t ngc_hash_file(const char *path) {
    FILE *file = ngc_is_file(path) ? fopen(path, "re") : NULL;
    if (!file)
        return 0;
    char bytes[1 << 16];
    XXH64_hash_t hash = 0;
    for (size_t count; (count = fread(bytes, 1, sizeof bytes, file)) > 0;)
        hash = XXH3_64bits_withSeed(bytes, count, hash);
    fclose(file);
    return hash | 1;
}

bool ngc_is_yaml_path(const char *path) {
    return ngc_ends_with(path, ".yaml") || ngc_ends_with(path, ".yml");
}

bool ngc_is_file(const char *path) {
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

/* Whether "folder/.." is the folder before it: not so where it is a link. */
static bool can_step_back(const char *folder) {
    struct stat facts;
    return !ngc_ends_with(folder, ".") && !ngc_ends_with(folder, "/") && lstat(folder, &facts) == 0 &&
           S_ISDIR(facts.st_mode);
}

char *ngc_path_join(const char *folder, const char *name) {
    if (ngc_starts_with(name, "../") && name[3] != '/' && can_step_back(folder)) {
        char *parent = ngc_path_folder(folder), *path = ngc_path_join(parent, name + 3);
        free(parent);
        return path;
    }
    if (name[0] == '/' || strcmp(folder, ".") == 0 || folder[0] == '\0')
        return ngc_strdup(name);
    return ngc_format("%s%s%s", folder, ngc_ends_with(folder, "/") ? "" : "/", name);
}

char *ngc_path_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    if (!slash)
        return ngc_strdup(".");
    return ngc_strndup(path, slash == path ? 1 : (size_t)(slash - path));
}

char *ngc_path_stem(const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path, *dot = strrchr(name, '.');
    return dot && dot != name ? ngc_strndup(name, (size_t)(dot - name)) : ngc_strdup(name);
}

char *ngc_path_escape(const char *name) {
    ngc_text text = {0};
    for (const char *c = name; *c; c++) {
        if (isalnum((unsigned char)*c) || *c == '_' || (c != name && (*c == '.' || *c == '-')))
            ngc_text_char(&text, *c);
        else
            ngc_text_printf(&text, "%%%02X", (unsigned char)*c);
    }
    return ngc_text_release(&text);
}

static char *part_beside(const char *binary, const char *name) {
    /* Installed beside the library; then the build folder, seen from its top and from a test program. */
    static const char *const folders[] = {"ngcorner", "plugin", ".", "../plugin"};
    char *real = realpath(binary, NULL), *found = NULL;
    if (!real)
        return NULL;
    char *home = ngc_path_folder(real);
    for (size_t i = 0; i < NGC_COUNT(folders) && !found; i++) {
        char *path = ngc_format("%s/%s/%s", home, folders[i], name);
        if (ngc_is_file(path))
            found = path;
        else
            free(path);
    }
    free(home);
    free(real);
    return found;
}

char *ngc_find_part(const char *name) {
    static const char anchor = 0;
    Dl_info library;
    char *found =
        dladdr(&anchor, &library) && library.dli_fname ? part_beside(library.dli_fname, name) : NULL;
    return found ? found : part_beside("/proc/self/exe", name);
}
