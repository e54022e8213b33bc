/* The copies of a template. In their home, `best` and the first few `failed-N` stay. Any other
 * there has a name that begins with "busy-", and goes by the run's end. */
#include <unistd.h>

#include "files/tree.h"
#include "objectives/program/line.h"
#include "run/program.h"
#include "support/fingerprint.h"
#include "support/numbers.h"

enum { KEPT_FAILURES = 3, LONGEST_NUMBER = 80 };
static const char input_file[] = "mfcma-input.txt", cause_file[] = "mfcma-cause.txt";

static const char *numbered(char path[PATH_MAX], const mfcma_folders *self, const char *kind,
                            long long number) {
    mfcma_format(path, PATH_MAX, "%s/%s-%lld", self->home.path, kind, number);
    return path;
}

static uint64_t fingerprint_of_best(const mfcma_folders *self) {
    char best[PATH_MAX], path[PATH_MAX], line[LONGEST_NUMBER];
    FILE *file = fopen(
        mfcma_join_path(path, mfcma_join_path(best, self->home.path, "best"), input_file), "re");
    if (!file)
        return 0;
    int64_t count = 0;
    while (count < self->solver->progress.n && fgets(line, sizeof line, file))
        count += mfcma_parse_line(strtok(line, "\n") ? line : "", self->x + count, 1) > 0;
    fclose(file);
    return count == self->solver->progress.n ? mfcma_fingerprint(self->x, count) : 0;
}

mfcma_status mfcma_open_folders(mfcma_folders *self, mfcma_error *error) {
    if (!self->program->template_path)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_open_home(&self->home, self->solver, self->program, error));
    self->best = fingerprint_of_best(self);
    return MFCMA_OK;
}

/* A killed run's keepers may still be removing theirs. */
void mfcma_name_folder(mfcma_folders *self, char name[PATH_MAX]) {
    *name = '\0';
    if (*self->home.path)
        mfcma_format(name, PATH_MAX, "%s/busy-%d-%lld", self->home.path, getpid(),
                     (long long)self->made++);
}

void mfcma_hold_folder(const mfcma_folders *self, mfcma_ended_call *outcome) {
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
        unlink(mfcma_join_path(path, folder, k == 0 ? input_file : cause_file));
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

static void keep_failure(mfcma_folders *self, const mfcma_ended_call *outcome, const char *cause) {
    char name[PATH_MAX];
    mfcma_solver *solver = self->solver;
    numbered(name, self, "failed", solver->batch.first_number + outcome->place);
    if (self->home.failures < KEPT_FAILURES && !solver->recheck.is_wanted &&
        access(name, F_OK) != 0 &&
        mfcma_read_shown_point(solver, outcome->place, self->x, NULL) == MFCMA_OK)
        self->home.failures += keep_as(self, outcome->folder, name, cause);
}

static void keep_if_promising(mfcma_folders *self, const mfcma_ended_call *outcome) {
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

/* It had failed in an outage. */
static void forget_failure(mfcma_folders *self, const mfcma_ended_call *outcome) {
    char name[PATH_MAX];
    numbered(name, self, "failed", self->solver->batch.first_number + outcome->place);
    if (self->home.failures > 0 && access(name, F_OK) == 0) {
        mfcma_remove_tree(name);
        self->home.failures--;
    }
}

void mfcma_sort_folder(mfcma_folders *self, const mfcma_ended_call *outcome, const char *cause) {
    if (!cause)
        forget_failure(self, outcome);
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
    mfcma_remove_tree(mfcma_join_path(old, self->home.path, "busy-old"));
    rename(mfcma_join_path(best, self->home.path, "best"), old);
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
    if (!*self->home.path || solver->group.rank != 0 || !isfinite(answer->seen) ||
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
