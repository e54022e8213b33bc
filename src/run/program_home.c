/* The folder that holds a run's copies of its template: TEMPLATE.runs, or .runs2 and so on. A
 * hidden file there names its owner, and is locked while that run lives. A folder without one is a
 * user's.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/tree.h"
#include "run/program.h"
#include "support/numbers.h"

enum { MOST_HOMES = 1000, ROOM_FOR_NAMES = 160, LONGEST_OWNER = PATH_MAX + 64 };
static const char outage[] = "the one saved at an outage";

static bool begins(const char *name, const char *start) {
    return strncmp(name, start, strlen(start)) == 0;
}

/* Removes what a killed run has left. Returns whether anything else is there. */
static bool tidy(mfcma_home *self) {
    DIR *folder = opendir(self->path);
    bool is_used = false;
    self->failures = 0;
    for (const struct dirent *entry = NULL; folder && (entry = readdir(folder));) {
        char path[PATH_MAX];
        if (begins(entry->d_name, "busy-"))
            mfcma_remove_tree(mfcma_join_path(path, self->path, entry->d_name));
        else
            is_used |= *entry->d_name != '.';
        self->failures += begins(entry->d_name, "failed-");
    }
    if (folder)
        closedir(folder);
    return is_used;
}

static const char *owner_file(const mfcma_home *self, char path[PATH_MAX]) {
    return mfcma_join_path(path, self->path, ".mfcma");
}

/* One seed may serve many runs, so a run is known by its checkpoint too. */
static void name_owner(const mfcma_solver *solver, const char *checkpoint,
                       char owner[LONGEST_OWNER]) {
    char real[PATH_MAX], folder[PATH_MAX] = "";
    const char *name = checkpoint ? basename(checkpoint) : "none";
    if (checkpoint)
        mfcma_format(folder, sizeof folder, "%.*s", (int)(name - checkpoint), checkpoint);
    mfcma_format(owner, LONGEST_OWNER, "seed %llu, checkpoint %s %s\n",
                 (unsigned long long)solver->progress.seed, name,
                 realpath(folder, real) ? real : "");
}

static bool write_owner(const mfcma_home *self, const mfcma_solver *solver,
                        const char *checkpoint) {
    char owner[LONGEST_OWNER];
    name_owner(solver, checkpoint, owner);
    return ftruncate(self->lock, 0) == 0 && pwrite(self->lock, owner, strlen(owner), 0) > 0;
}

/* When its owner took it, if that was the run of this checkpoint; else 0. */
static double time_of_claim(const mfcma_home *self, const mfcma_solver *solver,
                            const char *checkpoint) {
    char path[PATH_MAX], owner[LONGEST_OWNER], found[LONGEST_OWNER] = "";
    struct stat facts;
    const int file = open(owner_file(self, path), O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const bool is_read = read(file, found, sizeof found - 1) > 0 && fstat(file, &facts) == 0;
    close(file);
    name_owner(solver, checkpoint, owner);
    return is_read && strcmp(found, owner) == 0
               ? (double)facts.st_mtim.tv_sec + 1e-9 * (double)facts.st_mtim.tv_nsec
               : 0;
}

typedef struct site {
    char stem[PATH_MAX]; /* absolute */
    size_t unshown;      /* the length of its start that says where the command is */
} site;

static void name_home(mfcma_home *self, const site *place, int number) {
    mfcma_format(self->path, sizeof self->path, "%s%.0d", place->stem, number > 1 ? number : 0);
}

/* A checkpoint's name belongs to the last run that had it. Returns 0 for none. */
static int find_own(mfcma_home *self, const site *place, const mfcma_solver *solver,
                    const char *checkpoint) {
    int own = 0;
    double latest = 0;
    for (int number = 1; number <= MOST_HOMES; number++) {
        name_home(self, place, number);
        const double time = time_of_claim(self, solver, checkpoint);
        own = time > 0 && time >= latest ? number : own;
        latest = fmax(latest, time);
    }
    return own;
}

/* Another run's folder serves only if it holds nothing. EEXIST says that this one is taken. */
static int claim(mfcma_home *self, const mfcma_solver *solver, bool is_own) {
    char path[PATH_MAX];
    const bool is_new = mkdir(self->path, 0777) == 0;
    if (!is_new && errno != EEXIST)
        return errno;
    self->lock = open(owner_file(self, path), O_RDWR | O_CLOEXEC | (is_new ? O_CREAT : 0), 0666);
    if (self->lock < 0)
        return is_new ? errno : EEXIST;
    const bool is_live = flock(self->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    const bool is_used = is_live || tidy(self);
    if (is_live || (is_used && !is_own)) {
        close(self->lock);
        return EEXIST;
    }
    const char *checkpoint = solver->checkpoint_path;
    if (write_owner(self, solver, checkpoint ? checkpoint : solver->resumed_path))
        return 0;
    close(self->lock);
    return ENOSPC;
}

/* It lies where the command started, unless that is in the template. */
static mfcma_status find_site(const char *given, int rank, site *place, mfcma_error *error) {
    char template[PATH_MAX], here[PATH_MAX], ranked[32] = "";
    struct stat facts;
    if (!realpath(given, template) || stat(template, &facts) != 0 || !getcwd(here, sizeof here))
        return MFCMA_BAD_INPUT(error, "--template: cannot read %.300s: %s", given, strerror(errno));
    if (!S_ISDIR(facts.st_mode) || !template[1])
        return MFCMA_BAD_INPUT(
            error, "--template must be a folder of the program's files, not %.300s", given);
    if (rank > 0)
        mfcma_format(ranked, sizeof ranked, ".rank%d", rank);
    const bool is_inside = mfcma_is_within(here, template);
    place->unshown = is_inside ? 0 : strlen(here) + 1;
    const int length =
        mfcma_format(place->stem, sizeof place->stem, "%s%s%s%s.runs", is_inside ? "" : here,
                     is_inside ? "" : "/", is_inside ? template : basename(template), ranked);
    return length < PATH_MAX - ROOM_FOR_NAMES
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "--template: the path of its copies would be too long");
}

mfcma_status mfcma_open_home(mfcma_home *self, const mfcma_solver *solver, mfcma_program *program,
                             mfcma_error *error) {
    site place;
    MFCMA_TRY(find_site(program->template_path, solver->group.rank, &place, error));
    int own = solver->resumed_path ? find_own(self, &place, solver, solver->resumed_path) : 0;
    own = solver->resumed_path && !own ? find_own(self, &place, solver, outage) : own;
    int failure = EEXIST;
    for (int number = own ? 0 : 1; number <= MOST_HOMES && failure == EEXIST; number++) {
        name_home(self, &place, number > 0 ? number : own);
        failure = claim(self, solver, number == 0);
    }
    mfcma_format(program->folders, sizeof program->folders, "%s", self->path + place.unshown);
    if (failure == 0)
        return MFCMA_OK;
    *self->path = '\0';
    return MFCMA_BAD_INPUT(error, "--template: cannot make %.300s for its copies: %s",
                           program->folders, strerror(failure));
}

void mfcma_close_home(mfcma_home *self, const mfcma_solver *solver) {
    char path[PATH_MAX];
    if (!*self->path)
        return;
    if (solver->watch.has_given_up && !solver->checkpoint_path)
        write_owner(self, solver, outage);
    if (!tidy(self)) {
        unlink(owner_file(self, path));
        rmdir(self->path);
    }
    close(self->lock);
}
