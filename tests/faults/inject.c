// Preloaded into a program, this makes chosen calls on its files fail or wait, as a cluster's file system may.
//
//     FAULT_PATH    Only files whose absolute path holds this text are concerned. It must be set.
//     FAULT_LOG     A file that gets the line "rank kind path" for each call on them, with "!" after one that was hit.
//     FAULT_KIND    open, close, read, write, resize, sync, rename, delete, flock, or lock (by fcntl).
//     FAULT_RANK    The rank that is hit. The default is all of them.
//     FAULT_NUMBER  Which of its calls of that kind is hit, from 1. The default is all of them.
//     FAULT_OFFSET  A read or a write is hit only if it reaches past this byte of its file.
//     FAULT_BELOW   It is hit only if it ends at or before this byte.
//     FAULT_ERRNO   The error, by its number. With 0, a write is lost without an error. The default is EIO.
//     FAULT_DELAY   In place of failing, the call waits for so many seconds.
#define _GNU_SOURCE
#include <aio.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static long setting(const char *name, long otherwise) {
    const char *text = getenv(name);
    return text ? atol(text) : otherwise;
}

static void log_call(long rank, const char *kind, const char *path, bool is_hit) {
    const char *log = getenv("FAULT_LOG");
    if (!log) return;
    char line[2 * PATH_MAX + 64];
    int length = snprintf(line, sizeof line, "%ld %s %s%s\n", rank, kind, path, is_hit ? " !" : "");
    int file = REAL(open)(log, O_WRONLY | O_CREAT | O_APPEND, 0644);
    if (REAL(write)(file, line, length) != length) abort();
    REAL(close)(file);
}

// Returns whether the call is to fail, and then sets errno. A read or a write gives the offset of its end.
static bool fails(const char *kind, const char *path, off_t end) {
    static long calls;
    const char *concerned = getenv("FAULT_PATH"), *chosen = getenv("FAULT_KIND");
    if (!concerned || !strstr(path, concerned)) return false;
    long rank = setting("OMPI_COMM_WORLD_RANK", setting("PMI_RANK", 0));
    bool is_hit = chosen && !strcmp(kind, chosen) && setting("FAULT_RANK", rank) == rank;
    is_hit = is_hit && end > setting("FAULT_OFFSET", -1) && end <= setting("FAULT_BELOW", LONG_MAX);
    if (is_hit) {
        calls++;
        is_hit = setting("FAULT_NUMBER", calls) == calls;
    }
    log_call(rank, kind, path, is_hit);
    if (!is_hit) return false;
    unsigned delay = setting("FAULT_DELAY", 0);
    if (delay > 0) {
        while ((delay = sleep(delay))) {}
        return false;
    }
    errno = setting("FAULT_ERRNO", EIO);
    return true;
}

static bool fails_on_name(const char *kind, const char *name) {
    char directory[PATH_MAX] = "", path[2 * PATH_MAX];
    if (name[0] != '/' && !getcwd(directory, sizeof directory)) return false;
    snprintf(path, sizeof path, "%s%s%s", directory, name[0] == '/' ? "" : "/", name);
    return fails(kind, path, 0);
}

static bool fails_on_file(const char *kind, int file, off_t end) {
    char link[64], path[PATH_MAX] = "";
    int before = errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    bool is_named = readlink(link, path, sizeof path - 1) > 0;
    errno = before;
    return is_named && fails(kind, path, end);
}

static size_t total(const struct iovec *parts, int count) {
    size_t size = 0;
    for (int part = 0; part < count; part++) size += parts[part].iov_len;
    return size;
}

#define ON_FILE(kind, type, name, parameters, arguments) \
    type name parameters { return fails_on_file(kind, file, 0) ? -1 : REAL(name) arguments; }

#define ON_READ(name, start, size, parameters, arguments) \
    ssize_t name parameters { return fails_on_file("read", file, (start) + (size)) ? -1 : REAL(name) arguments; }

#define ON_NAME(kind, name, parameters, arguments) \
    int name parameters { return fails_on_name(kind, path) ? -1 : REAL(name) arguments; }

#define ON_WRITE(name, start, size, parameters, arguments)                                     \
    ssize_t name parameters {                                                                  \
        if (fails_on_file("write", file, (start) + (size))) return errno ? -1 : (ssize_t)(size); \
        return REAL(name) arguments;                                                           \
    }

// The last argument is passed on whether or not the caller gave one; the real function then ignores it.
#define LAST_ARGUMENT(type, before) \
    va_list rest;                   \
    va_start(rest, before);         \
    type last = va_arg(rest, type); \
    va_end(rest)

#define ON_OPEN(name)                                                            \
    int name(const char *path, int flags, ...) {                                 \
        LAST_ARGUMENT(mode_t, flags);                                            \
        return fails_on_name("open", path) ? -1 : REAL(name)(path, flags, last); \
    }

#define ON_CONTROL(name)                                                                        \
    int name(int file, int command, ...) {                                                      \
        LAST_ARGUMENT(void *, command);                                                         \
        bool is_lock = command == F_SETLK || command == F_SETLKW;                               \
        return is_lock && fails_on_file("lock", file, 0) ? -1 : REAL(name)(file, command, last); \
    }

static off_t position(int file) {
    int before = errno;
    off_t offset = lseek(file, 0, SEEK_CUR);
    errno = before;
    return offset;
}

ON_OPEN(open)
ON_OPEN(open64)
ON_CONTROL(fcntl)
ON_CONTROL(fcntl64)
ON_FILE("flock", int, flock, (int file, int how), (file, how))
ON_READ(read, position(file), size, (int file, void *to, size_t size), (file, to, size))
ON_READ(readv, position(file), total(to, count), (int file, const struct iovec *to, int count), (file, to, count))
ON_READ(pread, at, size, (int file, void *to, size_t size, off_t at), (file, to, size, at))
ON_READ(pread64, at, size, (int file, void *to, size_t size, off64_t at), (file, to, size, at))
ON_READ(preadv, at, total(to, count), (int file, const struct iovec *to, int count, off_t at), (file, to, count, at))
ON_FILE("sync", int, fsync, (int file), (file))
ON_FILE("sync", int, fdatasync, (int file), (file))
ON_FILE("resize", int, ftruncate, (int file, off_t size), (file, size))
ON_FILE("resize", int, ftruncate64, (int file, off64_t size), (file, size))
ON_FILE("resize", int, fallocate, (int file, int mode, off_t at, off_t size), (file, mode, at, size))
ON_NAME("rename", rename, (const char *path, const char *to), (path, to))
ON_NAME("delete", unlink, (const char *path), (path))
ON_WRITE(write, position(file), size, (int file, const void *from, size_t size), (file, from, size))
ON_WRITE(pwrite, at, size, (int file, const void *from, size_t size, off_t at), (file, from, size, at))
ON_WRITE(pwrite64, at, size, (int file, const void *from, size_t size, off64_t at), (file, from, size, at))
ON_WRITE(writev, position(file), total(from, count), (int file, const struct iovec *from, int count),
         (file, from, count))
ON_WRITE(pwritev, at, total(from, count), (int file, const struct iovec *from, int count, off_t at),
         (file, from, count, at))

int aio_write(struct aiocb *request) {
    bool is_refused = fails_on_file("write", request->aio_fildes, request->aio_offset + request->aio_nbytes);
    return is_refused ? -1 : REAL(aio_write)(request);
}

// As on NFS, the file is closed even though the call reports an earlier write's error.
int close(int file) {
    int error = fails_on_file("close", file, 0) ? errno : 0, outcome = REAL(close)(file);
    return error ? (errno = error, -1) : outcome;
}
