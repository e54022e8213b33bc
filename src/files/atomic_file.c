#include "files/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/error.h"
#include "support/memory.h"
#include "support/numbers.h"

typedef struct destination {
    char path[PATH_MAX]; /* behind any links, which so stay links */
    char partial[PATH_MAX + 16];
    bool exists, special;
    mode_t mode;
} destination;

/* False, with errno set, if the path cannot be written. */
static bool locate(const char *path, destination *place) {
    struct stat facts = {0};
    place->exists = stat(path, &facts) == 0;
    place->special = place->exists && !S_ISREG(facts.st_mode);
    place->mode = facts.st_mode & 0777;
    if ((place->special || !realpath(path, place->path)) &&
        mfcma_format(place->path, sizeof place->path, "%s", path) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    mfcma_format(place->partial, sizeof place->partial, "%s.partial", place->path);
    errno = *path ? EISDIR : ENOENT;
    return *path && (!place->exists || (!S_ISDIR(facts.st_mode) && access(path, W_OK) == 0));
}

static FILE *open_partial(const destination *place) {
    unlink(place->partial);
    FILE *file = fopen(place->partial, "wbxe");
    if (file && place->exists)
        fchmod(fileno(file), place->mode);
    return file;
}

/* Makes the rename itself survive a power cut. Some file systems can't, and that is no error. */
static void sync_folder(char *path) {
    const int folder = open(dirname(path), O_RDONLY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

static mfcma_status system_failure(mfcma_error *error) {
    return MFCMA_FAIL(error, MFCMA_ERROR_IO, "%s", strerror(errno));
}

static mfcma_status write_file(const char *path, mfcma_file_writer *writer, void *context,
                               mfcma_error *error) {
    destination place;
    FILE *file = !locate(path, &place) ? NULL
                 : place.special       ? fopen(path, "wbe")
                                       : open_partial(&place);
    if (!file)
        return system_failure(error);
    mfcma_status status = writer(file, context, error);
    if (status == MFCMA_OK &&
        (fflush(file) != 0 || ferror(file) || (!place.special && fsync(fileno(file)) != 0)))
        status = system_failure(error);
    if (fclose(file) != 0 && status == MFCMA_OK)
        status = system_failure(error);
    if (place.special)
        return status;
    if (status == MFCMA_OK && rename(place.partial, place.path) != 0)
        status = system_failure(error);
    if (status == MFCMA_OK)
        sync_folder(place.path);
    else
        unlink(place.partial);
    return status;
}

mfcma_status mfcma_write_atomically(const char *path, mfcma_file_writer *writer, void *context,
                                    mfcma_error *error) {
    mfcma_error cause = {{0}};
    const mfcma_status status = write_file(path, writer, context, &cause);
    return status == MFCMA_OK
               ? status
               : MFCMA_FAIL(error, status, "cannot write %s: %s", path, cause.message);
}

mfcma_status mfcma_check_writable(const char *path, mfcma_error *error) {
    destination place;
    const bool located = locate(path, &place);
    if (located && place.special)
        return MFCMA_OK;
    FILE *file = located ? open_partial(&place) : NULL;
    if (!file)
        return MFCMA_BAD_INPUT(error, "cannot write %s: %s", path, strerror(errno));
    fclose(file);
    unlink(place.partial);
    return MFCMA_OK;
}

char *mfcma_absolute_path(const char *path) {
    char here[PATH_MAX], whole[2 * PATH_MAX];
    if (*path == '/' || !*path || !getcwd(here, sizeof here) ||
        mfcma_format(whole, sizeof whole, "%s/%s", here, path) >= PATH_MAX)
        return mfcma_copy_text(path);
    return mfcma_copy_text(whole);
}

bool mfcma_same_file(const char *a, const char *b) {
    struct stat first, second;
    if (!a || !b)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool mfcma_is_plain_file(const char *path) {
    struct stat facts;
    return strncmp(path, "/dev/std", 8) != 0 && !strstr(path, "/fd/") && stat(path, &facts) == 0 &&
           S_ISREG(facts.st_mode);
}

void mfcma_name_old_file(const char *path, char *name, size_t size) {
    struct stat facts;
    mfcma_format(name, size, "%s.old", path);
    for (long long number = 2; lstat(name, &facts) == 0; number++)
        mfcma_format(name, size, "%s.old%lld", path, number);
}

mfcma_status mfcma_set_aside(const char *path, char *kept, size_t size, mfcma_error *error) {
    struct stat facts;
    char real[PATH_MAX], name[PATH_MAX + 24];
    if (!mfcma_is_plain_file(path) || stat(path, &facts) != 0 || facts.st_size == 0 ||
        access(path, W_OK) != 0 || !realpath(path, real))
        return MFCMA_OK;
    mfcma_name_old_file(real, name, sizeof name);
    if (rename(real, name) != 0)
        return MFCMA_BAD_INPUT(error, "%s is there already, and cannot be set aside: %s", path,
                               strerror(errno));
    mfcma_format(kept, size, "%s", strrchr(name, '/') + 1);
    return MFCMA_OK;
}
