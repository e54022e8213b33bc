/* Running a solver on a program: several points at once, with each value kept as it comes. */
#include <poll.h>

#include "run/program.h"

typedef struct worker {
    mfcma_process process;
    mfcma_outcome outcome;
} worker;

typedef struct program_run {
    mfcma_solver *solver;
    mfcma_program *program;
    mfcma_folders folders;
    mfcma_lines lines;
    worker *workers;
    struct pollfd *pipes;
    double *x;
    int64_t generation; /* of the last batch */
    bool was_abandoned;
} program_run;

static bool is_interrupted(const program_run *run) {
    return atomic_load(&run->solver->interrupted);
}

static void wait_for_news(const program_run *run) {
    enum { LONGEST_WAIT_IN_MS = 50 }; /* an interrupt may come from another thread */
    nfds_t count = 0;
    for (const worker *w = run->workers; w < run->workers + run->program->workers; w++)
        for (int k = 0; k < MFCMA_PIPES && w->process.keeper > 0; k++)
            if (w->process.pipes[k] >= 0)
                run->pipes[count++] = (struct pollfd){w->process.pipes[k], POLLIN};
    poll(run->pipes, count, LONGEST_WAIT_IN_MS);
}

static mfcma_status start_at_x(program_run *run, worker *w, mfcma_error *error) {
    mfcma_name_folder(&run->folders, w->outcome.folder);
    return mfcma_start_process(&w->process, run->program, w->outcome.folder, run->x,
                               run->solver->progress.n, error);
}

static mfcma_status tend(program_run *run, worker *w, mfcma_error *error) {
    if (w->process.keeper == 0 || !mfcma_tend_process(&w->process))
        return MFCMA_OK;
    w->outcome.seconds = w->process.report.seconds;
    /* A scheduler's signal may have reached the program too. */
    const mfcma_status status = mfcma_has_exited_well(&w->process) || !is_interrupted(run)
                                    ? mfcma_take_output(&run->lines, &w->process, w->outcome, error)
                                    : MFCMA_OK;
    mfcma_dismiss_process(&w->process);
    return status;
}

/* Returns with `running` at the count of workers that still are. */
static mfcma_status tend_workers(program_run *run, int64_t *next, int *running,
                                 mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    const mfcma_batch *batch = &solver->batch;
    *running = 0;
    for (worker *w = run->workers; w < run->workers + run->program->workers; w++) {
        MFCMA_TRY(tend(run, w, error));
        while (*next < batch->count && !mfcma_is_waiting(solver, batch->first_number + *next))
            ++*next;
        if (w->process.keeper == 0 && *next < batch->count && !is_interrupted(run)) {
            w->outcome.place = (*next)++;
            MFCMA_TRY(mfcma_read_shown_point(solver, w->outcome.place, run->x, error));
            MFCMA_TRY(start_at_x(run, w, error));
        }
        *running += w->process.keeper > 0;
    }
    return MFCMA_OK;
}

static void end_workers(program_run *run) {
    for (int k = 0; k < run->program->workers; k++)
        mfcma_dismiss_process(&run->workers[k].process);
    for (int k = 0; k < run->program->workers; k++)
        mfcma_free_process(&run->workers[k].process);
}

static mfcma_status run_points(program_run *run, mfcma_error *error) {
    int64_t next = 0;
    mfcma_status status = MFCMA_OK;
    for (int running = 1; running > 0 && status == MFCMA_OK && !run->was_abandoned;) {
        status = tend_workers(run, &next, &running, error);
        run->was_abandoned = is_interrupted(run);
        if (running > 0 && status == MFCMA_OK && !run->was_abandoned)
            wait_for_news(run);
    }
    end_workers(run);
    return status;
}

static mfcma_status evaluate(void *context, const mfcma_batch *batch, double *fitness,
                             mfcma_error *error) {
    program_run *run = context;
    if (batch->generation != run->generation)
        mfcma_choose_best_folder(&run->folders);
    run->generation = batch->generation;
    MFCMA_TRY(mfcma_group_agree(&run->solver->group, run_points(run, error), error));
    return mfcma_finish_lines(&run->lines, error);
}

static bool was_abandoned(void *context) {
    program_run *run = context;
    const bool was = run->was_abandoned;
    run->was_abandoned = false;
    return was;
}

/* No folder here is the answer's if another rank evaluated it, or a run that was killed. */
static bool make_best_folder(program_run *run) {
    worker *w = run->workers;
    if (mfcma_get_best(run->solver, run->x, NULL) != MFCMA_OK ||
        start_at_x(run, w, NULL) != MFCMA_OK)
        return false;
    while (!mfcma_tend_process(&w->process) && !is_interrupted(run))
        wait_for_news(run);
    if (mfcma_has_exited_well(&w->process))
        mfcma_crown_folder(&run->folders, w->outcome.folder);
    end_workers(run);
    return mfcma_choose_best_folder(&run->folders);
}

static mfcma_status run_program(program_run *run, mfcma_error *error) {
    mfcma_solver *solver = run->solver;
    mfcma_program *program = run->program;
    MFCMA_TRY(mfcma_group_agree(&solver->group, mfcma_open_folders(&run->folders, error), error));
    if (program->template_path && solver->group.rank == 0)
        mfcma_announce(solver,
                       "the folders of the best point and the first failures are kept in %s",
                       program->folders);
    const mfcma_status status = mfcma_run(solver,
                                          &(mfcma_evaluator){.evaluate = evaluate,
                                                             .context = run,
                                                             .is_collective = true,
                                                             .workers = program->workers,
                                                             .was_abandoned = was_abandoned},
                                          error);
    program->has_outage = status == MFCMA_OK && solver->watch.has_given_up;
    program->has_best_folder = !solver->broken && mfcma_choose_best_folder(&run->folders);
    if (program->has_outage)
        return MFCMA_FAIL(error, MFCMA_ERROR_OBJECTIVE,
                          "%.60s has failed for %.3g s, even where it had worked; the last call %s",
                          program->words[0], solver->watch.waited, mfcma_cause_of_outage(solver));
    if (status == MFCMA_OK && solver->progress.stop != MFCMA_STOP_INTERRUPTED &&
        program->template_path && !program->has_best_folder && solver->group.rank == 0 &&
        mfcma_has_good_answer(solver))
        program->has_best_folder = make_best_folder(run);
    return status;
}

mfcma_status mfcma_detail_minimize_program(mfcma_solver *solver, mfcma_program *program,
                                           mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!program || !program->words || !program->words[0] || program->workers < 1 ||
        !(program->timeout > 0))
        return MFCMA_BAD_INPUT(error, "a program needs a name, a worker, and a timeout above 0");
    MFCMA_TRY(mfcma_need_search(solver, error));
    mfcma_arena arena = {0};
    program_run run = {solver, program, .generation = -1};
    run.workers = mfcma_arena_take(&arena, program->workers, sizeof *run.workers);
    run.pipes = mfcma_arena_take(&arena, program->workers, MFCMA_PIPES * sizeof *run.pipes);
    run.x = mfcma_arena_take(&arena, solver->progress.n, sizeof *run.x);
    run.folders = (mfcma_folders){solver, program, run.x};
    run.lines = (mfcma_lines){solver, program, &run.folders,
                              .has_count = mfcma_constraint_count(&solver->settings.setup) > 0 ||
                                           !mfcma_has_only_failed(solver)};
    mfcma_status status = mfcma_group_agree(
        &solver->group, arena.failed ? MFCMA_NO_MEMORY(error, "the workers") : MFCMA_OK, error);
    if (status == MFCMA_OK)
        status = run_program(&run, error);
    mfcma_free_lines(&run.lines);
    mfcma_close_folders(&run.folders);
    mfcma_arena_free(&arena);
    return status;
}
