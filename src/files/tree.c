#include "files/tree.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/error.h"
#include "support/numbers.h"

enum { MOST_LEFT_OUT = 8 };

typedef struct copy {
    char root[PATH_MAX];
    char from[PATH_MAX], to[PATH_MAX]; /* the entry being copied */
    struct stat left_out[MOST_LEFT_OUT];
    int count;
} copy;

bool mfcma_is_within(const char *path, const char *folder) {
    const size_t length = strlen(folder);
    return strncmp(path, folder, length) == 0 &&
           (path[length] == '/' || path[length] == '\0' || length == 1);
}

static bool is_entry(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static bool copy_file(const copy *job, const struct stat *facts) {
    const int from = open(job->from, O_RDONLY | O_CLOEXEC),
              to = from < 0 ? -1
                            : open(job->to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                                   facts->st_mode & 0777);
    ssize_t sent = to < 0 ? -1 : 1;
    for (off_t left = facts->st_size; sent > 0 && left > 0; left -= sent) {
        sent = copy_file_range(from, NULL, to, NULL, (size_t)left, 0); /* may share the blocks */
        sent = sent < 0 ? sendfile(to, from, NULL, (size_t)left) : sent;
    }
    const int cause = errno;
    if (to >= 0)
        futimens(to, (struct timespec[]){facts->st_atim, facts->st_mtim});
    const bool is_closed = to < 0 || close(to) == 0;
    if (from >= 0)
        close(from);
    errno = is_closed ? cause : EIO;
    return sent >= 0 && is_closed;
}

/* The copy lies elsewhere, so a relative link out of the tree would lead astray; and an absolute
 * one into it would have all copies share one file. */
static bool copy_link(const copy *job) {
    char text[PATH_MAX] = "", real[PATH_MAX], twin[3 * PATH_MAX];
    if (readlink(job->from, text, sizeof text - 1) < 0)
        return false;
    const bool leads_somewhere = realpath(job->from, real) != NULL;
    if (!leads_somewhere || (*text == '/') != mfcma_is_within(real, job->root))
        return symlink(text, job->to) == 0;
    if (*text != '/')
        return symlink(real, job->to) == 0;
    int length = 0;
    for (const char *at = job->from + strlen(job->root) + 1; (at = strchr(at, '/')); at++)
        length += mfcma_format(twin + length, sizeof twin - (size_t)length, "../");
    mfcma_format(twin + length, sizeof twin - (size_t)length, ".%s", real + strlen(job->root));
    return symlink(twin, job->to) == 0;
}

static bool extend(char *path, size_t length, const char *name) {
    const bool fits = length + strlen(name) + 2 <= PATH_MAX;
    if (fits)
        mfcma_format(path + length, PATH_MAX - length, "/%s", name);
    else
        errno = ENAMETOOLONG;
    return fits;
}

static bool copy_entry(copy *job);

static bool copy_folder(copy *job, mode_t mode) {
    const size_t from_length = strlen(job->from), to_length = strlen(job->to);
    DIR *folder = opendir(job->from);
    bool is_whole = folder && mkdir(job->to, (mode & 0777) | S_IRWXU) == 0;
    for (const struct dirent *entry = NULL; is_whole && (entry = readdir(folder));)
        is_whole =
            !is_entry(entry) || (extend(job->from, from_length, entry->d_name) &&
                                 extend(job->to, to_length, entry->d_name) && copy_entry(job));
    const int cause = errno;
    if (folder)
        closedir(folder);
    errno = cause;
    return is_whole;
}

/* An entry may go while the tree is read, as an editor's own files do. */
static bool copy_entry(copy *job) {
    struct stat facts;
    if (lstat(job->from, &facts) != 0)
        return errno == ENOENT;
    for (int k = 0; k < job->count; k++)
        if (facts.st_ino == job->left_out[k].st_ino && facts.st_dev == job->left_out[k].st_dev)
            return true;
    return S_ISDIR(facts.st_mode)   ? copy_folder(job, facts.st_mode)
           : S_ISLNK(facts.st_mode) ? copy_link(job)
           : S_ISREG(facts.st_mode) ? copy_file(job, &facts) || errno == ENOENT
                                    : true;
}

mfcma_status mfcma_copy_tree(const char *from, const char *to, const char *const *left_out,
                             int count, mfcma_error *error) {
    copy job = {0};
    for (int k = 0; k < count && job.count < MOST_LEFT_OUT; k++)
        job.count += stat(left_out[k], &job.left_out[job.count]) == 0;
    const bool is_there = realpath(from, job.root) != NULL;
    mfcma_format(job.from, sizeof job.from, "%s", is_there ? job.root : from);
    mfcma_format(job.to, sizeof job.to, "%s", to);
    return is_there && copy_entry(&job)
               ? MFCMA_OK
               : MFCMA_FAIL(error, MFCMA_ERROR_IO, "%.200s: %s", job.from, strerror(errno));
}

static void remove_entry(int parent, const char *name) {
    if (unlinkat(parent, name, 0) == 0 || errno == ENOENT)
        return;
    fchmodat(parent, name, S_IRWXU, AT_SYMLINK_NOFOLLOW);
    const int descriptor = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *folder = descriptor >= 0 ? fdopendir(descriptor) : NULL;
    for (const struct dirent *entry = NULL; folder && (entry = readdir(folder));)
        if (is_entry(entry))
            remove_entry(descriptor, entry->d_name);
    if (folder)
        closedir(folder);
    else if (descriptor >= 0)
        close(descriptor);
    unlinkat(parent, name, AT_REMOVEDIR);
}

void mfcma_remove_tree(const char *path) {
    remove_entry(AT_FDCWD, path);
}
