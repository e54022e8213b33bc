/* What a program's ending and its last line mean: f or the residuals, and then the constraints.
 *
 * Nobody tells us how many constraints there are. One line can't either, since a wrapper may print
 * a lone 1e20 when its solver fails. So lines are held until two that differ have one count, or
 * else until the batch ends, and then the longest counts. */
#include <sys/wait.h>

#include "objectives/program/line.h"
#include "run/program.h"
#include "support/fingerprint.h"

/* So many misprints, and more of them than good lines, are the program's habit. */
enum { HABITUAL_MISPRINTS = 8 };

struct mfcma_held_line {
    mfcma_held_line *next;
    mfcma_outcome outcome;
    int64_t count;
    char errors[MFCMA_QUOTED_BYTES + 1], text[];
};

static int64_t leading_count(const mfcma_solver *solver) {
    return mfcma_max(solver->batch.residual_count, 1);
}

static int64_t full_count(const mfcma_solver *solver) {
    return leading_count(solver) + solver->batch.constraint_count;
}

/* A NULL `cause` is a success. */
static mfcma_status enter(mfcma_lines *self, const mfcma_outcome *outcome, const char *cause,
                          mfcma_error *error) {
    mfcma_enter_value(self->solver, outcome->place, (mfcma_call){outcome->seconds, cause});
    mfcma_sort_folder(self->folders, outcome, cause);
    return mfcma_finish_value(self->solver, error);
}

static void put_values(const mfcma_lines *self, int64_t place, double f, const double *values) {
    mfcma_ledger *ledger = mfcma_ledger_of(self->solver);
    const int64_t m = ledger->residual_count, leading = leading_count(self->solver);
    ledger->arriving[place] = f;
    for (int64_t i = 0; i < m; i++)
        ledger->arriving_residuals[place * m + i] = values ? values[i] : NAN;
    for (int64_t i = 0; i < ledger->width; i++)
        ledger->arriving_rows[place * ledger->width + i] = values ? values[leading + i] : NAN;
}

static mfcma_status enter_failure(mfcma_lines *self, const mfcma_outcome *outcome, const char *what,
                                  const char *errors, mfcma_error *error) {
    mfcma_explain(&self->last_failure, "%s, and its standard error %s%s", what,
                  *errors ? "ended: " : "was empty", errors);
    self->failures++;
    put_values(self, outcome->place, NAN, NULL);
    return enter(self, outcome, self->last_failure.message, error);
}

static bool is_new_line(const char *text, uint64_t *last) {
    const uint64_t before = *last;
    *last = mfcma_fingerprint_of_text(text);
    return *last != before;
}

static mfcma_status enter_unreadable(mfcma_lines *self, const mfcma_outcome *outcome,
                                     const char *text, const char *errors, mfcma_error *error) {
    const mfcma_batch *batch = &self->solver->batch;
    const int64_t count = mfcma_parse_line(text, NULL, 0);
    const bool has_comma = mfcma_has_decimal_comma(text);
    mfcma_error what;
    mfcma_explain(&what, "printed '%.50s' last, in place of %s%s", text,
                  batch->residual_count > 0 ? "the residuals" : "f",
                  batch->constraint_count > 0 ? " and each constraint" : "");
    self->program->unreadable++;
    self->short_count = batch->residual_count > 0 ? count : 0;
    if (has_comma || count > full_count(self->solver))
        self->misprints += is_new_line(text, &self->last_misprint);
    if (self->misprints >= HABITUAL_MISPRINTS && self->misprints > self->good_lines)
        return MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                          "%.60s mostly prints lines that can't be read: it %s; %s",
                          self->program->words[0], what.message,
                          has_comma ? "a number needs a decimal point, as LC_ALL=C gives, and a "
                                      "blank before the next"
                                    : "its first lines had fewer numbers, so let it print all of "
                                      "them or fail, and start the run anew");
    if (!*self->first_unreadable.message)
        self->first_unreadable = what;
    return enter_failure(self, outcome, what.message, errors, error);
}

/* A lone NaN is the program's own word for a failure, and needs nothing beside it. */
static mfcma_status enter_line(mfcma_lines *self, const mfcma_outcome *outcome, const char *text,
                               const char *errors, mfcma_error *error) {
    const int64_t expected = full_count(self->solver);
    double *values = mfcma_with_room(self->values, sizeof *values, expected, &self->room);
    if (!values)
        return MFCMA_NO_MEMORY(error, "a line's numbers");
    self->values = values;
    const int64_t count = mfcma_parse_line(text, values, expected);
    if (count != expected && !(count == 1 && !isfinite(values[0])))
        return enter_unreadable(self, outcome, text, errors, error);
    self->successes++;
    self->good_lines += is_new_line(text, &self->last_good);
    put_values(self, outcome->place, values[0], count == expected ? values : NULL);
    if (isfinite(
            mfcma_sum_of_squares(values, mfcma_min(count, self->solver->batch.residual_count))) &&
        isfinite(values[0]))
        return enter(self, outcome, NULL, error);
    mfcma_error cause;
    mfcma_explain(&cause, "printed '%.50s' last%s%s", text,
                  *errors ? ", and its standard error ended: " : "", errors);
    return enter(self, outcome, cause.message, error);
}

static mfcma_status settle_count(mfcma_lines *self, long long count, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    const long long m = solver->batch.residual_count;
    self->has_count = true;
    MFCMA_TRY(mfcma_set_constraints(solver, count - leading_count(solver), 0, error));
    if (m > 0 && count > m)
        mfcma_notify(&solver->settings,
                     "the program prints %lld numbers: those after the %lld residuals count as "
                     "constraints",
                     count, m);
    mfcma_status status = MFCMA_OK;
    while (self->held && status == MFCMA_OK) {
        mfcma_held_line *line = self->held;
        self->held = line->next;
        status = enter_line(self, &line->outcome, line->text, line->errors, error);
        mfcma_free(line);
    }
    return status;
}

static mfcma_status hold_line(mfcma_lines *self, mfcma_outcome outcome, const char *text,
                              const char *errors, int64_t count, mfcma_error *error) {
    mfcma_held_line *line = mfcma_allocate(1, sizeof *line + strlen(text) + 1), **end = &self->held;
    if (!line)
        return MFCMA_NO_MEMORY(error, "a line");
    mfcma_hold_folder(self->folders, &outcome);
    line->outcome = outcome;
    line->count = count;
    memcpy(line->errors, errors, sizeof line->errors);
    memcpy(line->text, text, strlen(text) + 1);
    bool is_confirmed = false;
    for (; *end; end = &(*end)->next)
        is_confirmed |= (*end)->count == count && strcmp((*end)->text, text) != 0;
    *end = line;
    return is_confirmed ? settle_count(self, count, error) : MFCMA_OK;
}

static void describe_ending(const mfcma_program *program, const mfcma_keeper_report *report,
                            mfcma_error *what) {
    const int status = report->code;
    if (report->fate == MFCMA_TIMED_OUT)
        mfcma_explain(what, "took over %g s", program->timeout);
    else if (report->fate == MFCMA_WANTED_TERMINAL)
        mfcma_explain(what,
                      "tried to use the terminal, as for a prompt, which a program can't here");
    else if (report->fate == MFCMA_LACKED_FOLDER)
        mfcma_explain(what, "got no copy of the template (%s)", report->detail.message);
    else if (report->fate == MFCMA_LOST_KEEPER)
        mfcma_explain(what, "lost the process that watched over it");
    else
        mfcma_explain(what, WIFEXITED(status) ? "ended with status %d" : "was ended by signal %d",
                      WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
}

mfcma_status mfcma_take_output(mfcma_lines *self, mfcma_process *process, mfcma_outcome outcome,
                               mfcma_error *error) {
    const mfcma_keeper_report *report = &process->report;
    if (report->fate == MFCMA_NEVER_STARTED)
        return mfcma_refuse_start(self->program->words[0], report->code, error);
    if (!mfcma_has_exited_well(process)) {
        mfcma_error what;
        describe_ending(self->program, report, &what);
        ++*(report->fate == MFCMA_TIMED_OUT ? &self->program->timed_out : &self->program->crashed);
        self->short_count = 0;
        return enter_failure(self, &outcome, what.message, process->errors, error);
    }
    const char *text = mfcma_last_line(&process->output);
    double f = NAN;
    const int64_t count = self->has_count ? 0 : mfcma_parse_line(text, &f, 1);
    return count >= leading_count(self->solver) && (count > 1 || isfinite(f))
               ? hold_line(self, outcome, text, process->errors, count, error)
               : enter_line(self, &outcome, text, process->errors, error);
}

/* A rank that has seen only failures learns the count from the others. */
static mfcma_status agree_on_count(mfcma_lines *self, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    int64_t own = self->has_count ? full_count(solver) : 0, longest = 0;
    for (const mfcma_held_line *line = self->held; line; line = line->next)
        own = mfcma_max(own, line->count);
    for (int rank = 0; rank < solver->group.size; rank++) {
        double count = rank == solver->group.rank ? (double)own : 0;
        MFCMA_TRY(mfcma_group_sum(&solver->group, &count, 1, error));
        longest = mfcma_max(longest, (int64_t)count);
    }
    self->is_agreed = longest > 0;
    if (self->has_count && own != longest)
        return MFCMA_BAD_INPUT(error, "the program prints another count of numbers on each rank");
    return self->has_count || longest == 0 ? MFCMA_OK : settle_count(self, longest, error);
}

/* A generation's worth of failures, and nothing else, is a program that doesn't work. They are
 * still in doubt, so the run keeps none of them. */
static mfcma_status check_it_works(mfcma_lines *self, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    const char *name = self->program->words[0];
    double said[2] = {(double)self->successes, (double)self->failures};
    MFCMA_TRY(mfcma_group_sum(&solver->group, said, 2, error));
    const int64_t enough =
        solver->recheck.is_wanted ? MFCMA_MOST_RECHECKS + 1 : mfcma_heads(solver->ledger.count);
    if (said[0] > 0 || said[1] < (double)enough)
        return MFCMA_OK;
    if (self->short_count > 0)
        return MFCMA_BAD_INPUT(
            error,
            "%.60s printed %lld number%s on its last line, and the run has %lld "
            "residuals and %lld constraints",
            name, (long long)self->short_count, self->short_count == 1 ? "" : "s",
            (long long)solver->batch.residual_count, (long long)solver->batch.constraint_count);
    return MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                      "%.60s failed on all of its first %.0f points; the last %s", name, said[1],
                      self->last_failure.message);
}

mfcma_status mfcma_finish_lines(mfcma_lines *self, mfcma_error *error) {
    mfcma_group *group = &self->solver->group;
    if (!self->is_agreed)
        MFCMA_TRY(mfcma_group_agree(group, agree_on_count(self, error), error));
    MFCMA_TRY(mfcma_group_agree(group, check_it_works(self, error), error));
    if (self->successes > 0 && *self->first_unreadable.message && !self->has_quoted) {
        self->has_quoted = true;
        mfcma_announce(self->solver, "%.60s %s; such an evaluation counts as failed",
                       self->program->words[0], self->first_unreadable.message);
    }
    return MFCMA_OK;
}

void mfcma_free_lines(mfcma_lines *self) {
    for (mfcma_held_line *line = NULL; (line = self->held); mfcma_free(line))
        self->held = line->next;
    mfcma_free(self->values);
}
