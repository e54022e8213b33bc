/* The copies of a template. They lie in TEMPLATE.runs, where `best` and the first few `failed-N`
 * stay. Any other there has a name that begins with "busy-", and goes by the run's end. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/tree.h"
#include "objectives/program/line.h"
#include "run/program.h"
#include "support/fingerprint.h"
#include "support/numbers.h"

enum { KEPT_FAILURES = 3, MOST_HOMES = 10000, LONGEST_NAME = 80 };
static const char owner_file[] = ".mfcma", input_file[] = "mfcma-input.txt",
                  cause_file[] = "mfcma-cause.txt";

static const char *join(char path[PATH_MAX], const char *folder, const char *name) {
    mfcma_format(path, PATH_MAX, "%s/%s", folder, name);
    return path;
}

static const char *numbered(char path[PATH_MAX], const mfcma_folders *self, const char *kind,
                            long long number) {
    mfcma_format(path, PATH_MAX, "%s/%s-%lld", self->home, kind, number);
    return path;
}

/* Removes what a killed run has left. Returns whether anything else is there. */
static bool tidy(mfcma_folders *self) {
    DIR *home = opendir(self->home);
    bool is_used = false;
    self->program->failed_folders = 0;
    for (const struct dirent *entry = NULL; home && (entry = readdir(home));) {
        char path[PATH_MAX];
        if (strncmp(entry->d_name, "busy-", strlen("busy-")) == 0)
            mfcma_remove_tree(join(path, self->home, entry->d_name));
        else
            is_used |= *entry->d_name != '.';
        self->program->failed_folders += strncmp(entry->d_name, "failed-", strlen("failed-")) == 0;
    }
    if (home)
        closedir(home);
    return is_used;
}

/* A folder is ours if it is new, or holds nothing, or was this run's before a resume. One that has
 * no owner's file is a user's, and one that is locked is a live run's. */
static bool claim(mfcma_folders *self) {
    const mfcma_solver *solver = self->solver;
    char path[PATH_MAX], owner[LONGEST_NAME], found[LONGEST_NAME] = "";
    const int length = mfcma_format(owner, sizeof owner, "seed %llu, rank %d\n",
                                    (unsigned long long)solver->progress.seed, solver->group.rank);
    const bool is_new = mkdir(self->home, 0777) == 0;
    if (!is_new && errno != EEXIST)
        return false;
    self->lock =
        open(join(path, self->home, owner_file), O_RDWR | O_CLOEXEC | (is_new ? O_CREAT : 0), 0666);
    if (self->lock >= 0 && (flock(self->lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
        read(self->lock, found, sizeof found - 1) >= !is_new &&
        (!tidy(self) || (solver->is_resumed && strcmp(found, owner) == 0)) &&
        ftruncate(self->lock, 0) == 0 && pwrite(self->lock, owner, (size_t)length, 0) == length)
        return true;
    if (self->lock >= 0)
        close(self->lock);
    errno = is_new ? errno : EEXIST;
    return false;
}

static uint64_t fingerprint_of_best(const mfcma_folders *self) {
    char best[PATH_MAX], path[PATH_MAX], line[LONGEST_NAME];
    FILE *file = fopen(join(path, join(best, self->home, "best"), input_file), "re");
    if (!file)
        return 0;
    int64_t count = 0;
    while (count < self->solver->progress.n && fgets(line, sizeof line, file))
        count += mfcma_parse_line(strtok(line, "\n") ? line : "", self->x + count, 1) > 0;
    fclose(file);
    return count == self->solver->progress.n ? mfcma_fingerprint(self->x, count) : 0;
}

/* They lie where the command started, unless that is in the template. */
mfcma_status mfcma_open_folders(mfcma_folders *self, mfcma_error *error) {
    const char *given = self->program->template_path;
    char template[PATH_MAX], here[PATH_MAX];
    struct stat facts;
    if (!given)
        return MFCMA_OK;
    if (!realpath(given, template) || stat(template, &facts) != 0 || !getcwd(here, sizeof here))
        return MFCMA_BAD_INPUT(error, "--template: cannot read %.300s: %s", given, strerror(errno));
    if (!S_ISDIR(facts.st_mode) || !template[1])
        return MFCMA_BAD_INPUT(
            error, "--template must be a folder of the program's files, not %.300s", given);
    const bool is_inside = mfcma_is_within(here, template);
    for (int number = 1; number <= MOST_HOMES; number++) {
        char *shown = self->program->folders;
        mfcma_format(shown, MFCMA_LONGEST_PATH, "%s.runs%.0d",
                     is_inside ? template : basename(template), number > 1 ? number : 0);
        errno = ENAMETOOLONG;
        if (mfcma_format(self->home, sizeof self->home, "%s%s%s", is_inside ? "" : here,
                         is_inside ? "" : "/", shown) < PATH_MAX - 2 * LONGEST_NAME &&
            claim(self)) {
            self->best = fingerprint_of_best(self);
            return MFCMA_OK;
        }
        if (errno != EEXIST)
            break;
    }
    *self->home = '\0';
    return MFCMA_BAD_INPUT(error, "--template: cannot make %.300s for its copies: %s",
                           self->program->folders, strerror(errno));
}

/* A killed run's keepers may still be removing theirs. */
void mfcma_name_folder(mfcma_folders *self, char name[PATH_MAX]) {
    *name = '\0';
    if (*self->home)
        mfcma_format(name, PATH_MAX, "%s/busy-%d-%lld", self->home, getpid(),
                     (long long)self->made++);
}

void mfcma_hold_folder(const mfcma_folders *self, mfcma_outcome *outcome) {
    char held[PATH_MAX];
    outcome->is_held = *outcome->folder && rename(outcome->folder, numbered(held, self, "busy-held",
                                                                            outcome->place)) == 0;
    if (outcome->is_held)
        memcpy(outcome->folder, held, sizeof held);
}

/* With x in it, a user can run the program there again. */
static bool keep_as(const mfcma_folders *self, const char *folder, const char *name,
                    const char *cause) {
    char path[PATH_MAX];
    for (int k = 0; k < (cause ? 2 : 1); k++) {
        unlink(join(path, folder, k == 0 ? input_file : cause_file));
        FILE *file = fopen(path, "wxe");
        if (!file)
            return false;
        if (k == 0)
            mfcma_write_input(file, self->x, self->solver->progress.n);
        else
            fprintf(file, "The program %s\n", cause);
        fclose(file);
    }
    mfcma_remove_tree(name);
    return rename(folder, name) == 0;
}

static void keep_failure(mfcma_folders *self, const mfcma_outcome *outcome, const char *cause) {
    char name[PATH_MAX];
    mfcma_solver *solver = self->solver;
    numbered(name, self, "failed", solver->batch.first_number + outcome->place);
    if (self->program->failed_folders < KEPT_FAILURES && !solver->recheck.is_wanted &&
        access(name, F_OK) != 0 &&
        mfcma_read_shown_point(solver, outcome->place, self->x, NULL) == MFCMA_OK)
        self->program->failed_folders += keep_as(self, outcome->folder, name, cause);
}

static void keep_if_promising(mfcma_folders *self, const mfcma_outcome *outcome) {
    mfcma_solver *solver = self->solver;
    const mfcma_ledger *ledger = mfcma_ledger_of(solver);
    const int64_t point = solver->shown.first + outcome->place;
    const mfcma_stand_in shown = ledger->stand_in[point];
    const double f = ledger->f[point],
                 violation =
                     mfcma_violation(&solver->settings.setup, ledger->rows + point * ledger->width);
    const bool is_kept = shown.place >= 0 && (shown.variable < 0 || solver->recheck.is_wanted),
               leads = violation < self->violation || (violation == self->violation && f < self->f);
    if ((!is_kept && !leads) || solver->group.rank != 0 ||
        mfcma_read_shown_point(solver, outcome->place, self->x, NULL) != MFCMA_OK)
        return;
    const int which = is_kept ? 1 + shown.place : 0;
    const uint64_t fingerprint = mfcma_fingerprint(self->x, solver->progress.n);
    char name[PATH_MAX];
    if (fingerprint == self->best || fingerprint == self->waiting[which])
        return;
    self->waiting[which] =
        keep_as(self, outcome->folder, numbered(name, self, "busy-waiting", which), NULL)
            ? fingerprint
            : 0;
    self->f = is_kept ? self->f : f;
    self->violation = is_kept ? self->violation : violation;
}

void mfcma_sort_folder(mfcma_folders *self, const mfcma_outcome *outcome, const char *cause) {
    if (*outcome->folder && cause)
        keep_failure(self, outcome, cause);
    else if (*outcome->folder)
        keep_if_promising(self, outcome);
    if (outcome->is_held)
        mfcma_remove_tree(outcome->folder);
}

void mfcma_crown_folder(mfcma_folders *self, const char *folder) {
    char best[PATH_MAX], old[PATH_MAX];
    /* Renames are whole, so a kill leaves no half of a folder under this name. */
    mfcma_remove_tree(join(old, self->home, "busy-old"));
    rename(join(best, self->home, "best"), old);
    self->best = keep_as(self, folder, best, NULL)
                     ? mfcma_fingerprint(self->x, self->solver->progress.n)
                     : 0;
    mfcma_remove_tree(old);
}

bool mfcma_choose_best_folder(mfcma_folders *self) {
    mfcma_solver *solver = self->solver;
    const mfcma_finding *answer = &solver->referee.kept[solver->referee.incumbent];
    self->f = answer->seen;
    self->violation = isfinite(answer->seen) ? answer->violation : INFINITY;
    if (!*self->home || solver->group.rank != 0 || !isfinite(answer->seen) ||
        mfcma_get_best(solver, self->x, NULL) != MFCMA_OK)
        return false;
    const uint64_t fingerprint = mfcma_fingerprint(self->x, solver->progress.n);
    for (int which = 0; which < MFCMA_WAITING_FOLDERS && self->best != fingerprint; which++) {
        char name[PATH_MAX];
        if (self->waiting[which] != fingerprint)
            continue;
        mfcma_crown_folder(self, numbered(name, self, "busy-waiting", which));
        self->waiting[which] = 0;
    }
    return self->best == fingerprint;
}

void mfcma_close_folders(mfcma_folders *self) {
    char path[PATH_MAX];
    if (!*self->home)
        return;
    if (!tidy(self)) {
        unlink(join(path, self->home, owner_file));
        rmdir(self->home);
    }
    close(self->lock);
}
