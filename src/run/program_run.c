/* Running a solver on a program: several points at once, with each value kept as it comes. */
#include <poll.h>
#include <string.h>
#include <sys/wait.h>

#include "mfcma/detail/program.h"
#include "objectives/process.h"
#include "run/solver.h"

/* An interrupt or a timeout is seen within the first. A program that has closed its pipes is about
 * to end, and is first looked at again after the second. */
static const double longest_wait = 0.05, shortest_wait = 5e-5;

typedef struct worker {
    mfcma_process process;
    int64_t point; /* in the batch */
} worker;

typedef struct program_run {
    mfcma_solver *solver;
    mfcma_program *program;
    worker *workers;
    struct pollfd *pipes;
    bool has_count; /* of constraints */
    bool was_abandoned;
    double successes;
    mfcma_error last_failure;
} program_run;

static double *row_of(const mfcma_solver *solver, int64_t point) {
    return solver->batch.constraints + point * solver->batch.constraint_count;
}

/* Values that came before were failures. */
static mfcma_status declare_constraints(program_run *run, int64_t count, mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    run->has_count = true;
    MFCMA_TRY(mfcma_set_constraints(solver, count, 0, error));
    for (int64_t point = 0; point < solver->batch.count && count > 0; point++)
        solver->ledger.f[solver->shown.first + point] = solver->ledger.arriving[point] = NAN;
    return MFCMA_OK;
}

static void note_failure(program_run *run, const mfcma_process *process, const char *line) {
    mfcma_error cause;
    const int status = process->wait_status;
    if (process->was_killed)
        mfcma_explain(&cause, "took over %g s", run->program->timeout);
    else if (status != 0)
        mfcma_explain(&cause, WIFEXITED(status) ? "ended with status %d" : "was ended by signal %d",
                      WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
    else
        mfcma_explain(&cause, "printed '%.50s' last, in place of %s%s", line,
                      run->solver->batch.residual_count > 0 ? "the residuals" : "f",
                      run->solver->batch.constraint_count > 0 ? " and each constraint" : "");
    ++*(process->was_killed ? &run->program->timed_out
        : status != 0       ? &run->program->crashed
                            : &run->program->unreadable);
    mfcma_explain(&run->last_failure, "%s, and its standard error %s%s", cause.message,
                  *process->errors ? "ended: " : "was empty", process->errors);
}

static const char *after_numbers(const char *line, int64_t count) {
    static const char blanks[] = " \t\r";
    for (int64_t i = 0; i < count; i++) {
        line += strspn(line, blanks);
        line += strcspn(line, blanks);
    }
    return line;
}

/* With residuals left out, all that follow would be misread. So this is no chance failure. */
static mfcma_status refuse_count(const program_run *run, long long count, mfcma_error *error) {
    const mfcma_batch *batch = &run->solver->batch;
    return MFCMA_BAD_INPUT(error,
                           "%.60s printed %lld number%s on its last line, and the run has %lld "
                           "residuals and %lld constraints",
                           run->program->words[0], count, count == 1 ? "" : "s",
                           (long long)batch->residual_count, (long long)batch->constraint_count);
}

/* The line has f or the residuals, and then the constraints. A lone NaN needs nothing beside it. */
static mfcma_status take_result(program_run *run, worker *done, mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    const char *line = mfcma_last_line(&done->process);
    double f = NAN;
    const int64_t count = done->process.wait_status == 0 ? mfcma_parse_line(line, &f, 1) : 0;
    const int64_t m = solver->batch.residual_count, leading = mfcma_max(m, 1);
    const bool is_lone_failure = count == 1 && !isfinite(f);
    if (!run->has_count && count >= leading && !is_lone_failure) {
        MFCMA_TRY(declare_constraints(run, count - leading, error));
        if (m > 0 && count > m)
            mfcma_notify(&solver->settings,
                         "the program prints %lld numbers: those after the %lld residuals count as "
                         "constraints",
                         (long long)count, (long long)m);
    }
    const int64_t width = solver->batch.constraint_count;
    const bool has_worked = count == leading + width || is_lone_failure;
    if (m > 0 && count > 0 && !has_worked)
        return refuse_count(run, count, error);
    run->successes += has_worked;
    if (!has_worked)
        note_failure(run, &done->process, line);
    else if (count > leading)
        mfcma_parse_line(after_numbers(line, leading), row_of(solver, done->point), width);
    if (has_worked && m > 0)
        mfcma_parse_line(line, solver->batch.residuals + done->point * m, m);
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    ledger->arriving[done->point] = has_worked ? f : NAN;
    /* A checkpoint holds it at once, so that a costly evaluation isn't made twice. */
    mfcma_enter_values(ledger, solver->shown.first + done->point, done->point,
                       mfcma_signed(&solver->settings, 1));
    return mfcma_keep_checkpoint_if_due(solver, error);
}

static void wait_for_news(const program_run *run) {
    double wait = longest_wait;
    nfds_t count = 0;
    for (const worker *w = run->workers; w < run->workers + run->program->workers; w++) {
        const mfcma_process *process = &w->process;
        const nfds_t before = count;
        for (int k = 0; k < MFCMA_PIPES && process->pid > 0; k++)
            if (process->pipes[k] >= 0)
                run->pipes[count++] = (struct pollfd){process->pipes[k], POLLIN};
        if (process->pid > 0 && count == before)
            wait = fmin(wait, shortest_wait + (mfcma_now() - process->started) / 100);
    }
    ppoll(run->pipes, count, &(struct timespec){0, (long)(1e9 * wait)}, NULL);
}

/* Returns with `running` at the count of programs that still are. */
static mfcma_status tend_workers(program_run *run, int64_t *next, int *running,
                                 mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    const mfcma_batch *batch = &solver->batch;
    mfcma_ledger *ledger = mfcma_ledger_of(solver);
    *running = 0;
    for (worker *w = run->workers; w < run->workers + run->program->workers; w++) {
        if (w->process.pid > 0) {
            bool has_ended = mfcma_tend_process(&w->process);
            if (!has_ended && mfcma_now() - w->process.started > run->program->timeout) {
                mfcma_kill_process(&w->process);
                has_ended = mfcma_tend_process(&w->process);
            }
            /* A scheduler's signal may have reached the program too. */
            if (has_ended && (w->process.wait_status == 0 || !atomic_load(&solver->interrupted)))
                MFCMA_TRY(take_result(run, w, error));
        }
        for (; *next < batch->count && ledger->has_value[solver->shown.first + *next]; ++*next)
            mfcma_recall_values(ledger, solver->shown.first + *next, *next,
                                mfcma_signed(&solver->settings, 1));
        if (w->process.pid == 0 && *next < batch->count && !atomic_load(&solver->interrupted)) {
            w->point = (*next)++;
            const char *x =
                (const char *)batch->x + w->point * batch->stride * batch->precision / 8;
            MFCMA_TRY(mfcma_start_process(&w->process, run->program->words, x, batch->n,
                                          batch->precision, error));
        }
        *running += w->process.pid > 0;
    }
    return MFCMA_OK;
}

static mfcma_status run_points(program_run *run, mfcma_error *error) {
    int64_t next = 0;
    mfcma_status status = MFCMA_OK;
    for (int running = 1; running > 0 && status == MFCMA_OK && !run->was_abandoned;) {
        status = tend_workers(run, &next, &running, error);
        run->was_abandoned = atomic_load(&run->solver->interrupted);
        if (running > 0 && status == MFCMA_OK && !run->was_abandoned)
            wait_for_news(run);
    }
    for (int k = 0; k < run->program->workers; k++)
        mfcma_free_process(&run->workers[k].process);
    return status;
}

/* A rank that has seen only failures learns the count from the others. */
static mfcma_status agree_on_count(program_run *run, mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    double said[2] = {run->has_count, (double)solver->batch.constraint_count};
    MFCMA_TRY(mfcma_group_sum(&solver->group, said, 2, error));
    if (said[0] == 0)
        return MFCMA_OK;
    const int64_t count = (int64_t)(said[1] / said[0]);
    if (run->has_count && said[1] != said[0] * (double)solver->batch.constraint_count)
        return MFCMA_BAD_INPUT(error, "the program prints another count of numbers on each rank");
    return run->has_count ? MFCMA_OK : declare_constraints(run, count, error);
}

/* A generation's worth of failures, and nothing else, is a program that doesn't work. */
static mfcma_status check_it_works(program_run *run, mfcma_error *error) {
    const mfcma_program *program = run->program;
    mfcma_solver *solver = run->solver;
    double said[2] = {run->successes,
                      (double)(program->crashed + program->timed_out + program->unreadable)};
    MFCMA_TRY(mfcma_group_sum(&solver->group, said, 2, error));
    const int64_t enough =
        solver->recheck.is_wanted ? MFCMA_MOST_RECHECKS + 1 : mfcma_heads(solver->ledger.count);
    if (said[0] > 0 || said[1] < (double)enough)
        return MFCMA_OK;
    memset(mfcma_ledger_of(solver)->has_value + solver->shown.first, false,
           (size_t)solver->batch.count);
    return MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                      "%.60s failed on all of its first %.0f points; the last %s",
                      program->words[0], said[1], run->last_failure.message);
}

static mfcma_status evaluate(void *context, const mfcma_batch *batch, double *fitness,
                             mfcma_error *error) {
    program_run *run = context;
    mfcma_group *group = &run->solver->group;
    MFCMA_TRY(mfcma_group_agree(group, run_points(run, error), error));
    MFCMA_TRY(mfcma_group_agree(group, agree_on_count(run, error), error));
    return check_it_works(run, error);
}

static bool was_abandoned(void *context) {
    program_run *run = context;
    const bool was = run->was_abandoned;
    run->was_abandoned = false;
    return was;
}

static bool has_seen_a_value(const mfcma_solver *solver) {
    const mfcma_ledger *ledger = &solver->ledger;
    bool has_seen = solver->progress.evaluations > 0 || ledger->told > 0;
    for (int64_t point = 0; point < ledger->room; point++)
        has_seen |= ledger->has_value[point] && isfinite(ledger->f[point]);
    return has_seen;
}

mfcma_status mfcma_detail_minimize_program(mfcma_solver *solver, mfcma_program *program,
                                           mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!program || !program->words || !program->words[0] || program->workers < 1 ||
        !(program->timeout > 0))
        return MFCMA_BAD_INPUT(error, "a program needs a name, a worker, and a timeout above 0");
    MFCMA_TRY(mfcma_need_search(solver, error));
    solver->recheck.tries_start = true;
    program_run run = {solver, program, mfcma_allocate(program->workers, sizeof *run.workers),
                       mfcma_allocate(program->workers, MFCMA_PIPES * sizeof *run.pipes),
                       has_seen_a_value(solver)};
    mfcma_status status = mfcma_group_agree(
        &solver->group, run.workers && run.pipes ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the workers"),
        error);
    if (status == MFCMA_OK)
        status = mfcma_run(solver,
                           &(mfcma_evaluator){.evaluate = evaluate,
                                              .context = &run,
                                              .is_collective = true,
                                              .was_abandoned = was_abandoned},
                           error);
    mfcma_free(run.workers);
    mfcma_free(run.pipes);
    return status;
}
