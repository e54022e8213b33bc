#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli.h"

static _Atomic(mfcma_solver *) running;

/* A later Ctrl-C ends a stuck objective. Signals that come together, as when both a launcher and
 * the terminal pass one on, count as one. */
static void on_signal(int number) {
    static atomic_llong first_second = -1;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (first_second < 0)
        first_second = now.tv_sec;
    if (number == SIGINT && now.tv_sec > first_second + 1)
        _exit(EXIT_INTERRUPTED);
    mfcma_interrupt(running);
}

static void catch_signals(void) {
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* mpirun passes this one on, and doesn't kill the ranks a second later. */
    sigaction(SIGUSR1, &action, NULL);
}

static void warn_of_format(const char *path) {
    char ending[24];
    snprintf(ending, sizeof ending, "%.20s ", strrchr(path, '.') ? strrchr(path, '.') : "none");
    if (strcasestr(
            ".npz .pt .pth .mat .pkl .pickle .h5 .hdf5 .xlsx .xls .parquet .safetensors .gz ",
            ending))
        fprintf(stderr, "mfcma: --output writes .npy, .json or text, so its %sfile will be text\n",
                ending);
}

static mfcma_status check_output(invocation *call) {
    const char *output = call->flag[FLAG_OUTPUT];
    if (!output || call->group.rank != 0)
        return MFCMA_OK;
    if ((call->checkpoint && strcmp(output, call->checkpoint) == 0) ||
        (call->log && strcmp(output, call->log) == 0))
        return bad_usage(call, "--output would overwrite the checkpoint or the log, %s", output);
    warn_of_format(output);
    return mfcma_write_vector(output, 0, NULL, &call->error);
}

static mfcma_status write_best(const char *path, mfcma_solver *solver, mfcma_error *error) {
    const int64_t n = mfcma_get_progress(solver)->n;
    double *best = malloc((size_t)n * sizeof *best);
    if (!best) {
        *error = (mfcma_error){"out of memory while writing the best point"};
        return MFCMA_ERROR_MEMORY;
    }
    mfcma_status status = mfcma_get_best(solver, best, error);
    if (status == MFCMA_OK)
        status = mfcma_write_vector(path, n, best, error);
    free(best);
    return status;
}

/* Even a run that failed hands over the best point that it had found. */
static mfcma_status report(invocation *call, mfcma_solver *solver, mfcma_status outcome) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    if (outcome != MFCMA_OK && progress->evaluations == 0)
        return outcome;
    mfcma_status written = MFCMA_OK;
    if (call->flag[FLAG_OUTPUT])
        written = write_best(call->flag[FLAG_OUTPUT], solver,
                             outcome == MFCMA_OK ? &call->error : &(mfcma_error){{0}});
    if (outcome == MFCMA_OK && call->flag[FLAG_JSON])
        print_json(progress, call->group.size);
    else if (outcome == MFCMA_OK)
        print_summary(progress);
    return outcome != MFCMA_OK ? outcome : written;
}

static mfcma_status solve(invocation *call, mfcma_solver *solver, mfcma_problem *problem) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    progress_line line = start_progress(progress);
    if (call->group.rank == 0)
        print_notices(progress, &line.notices);
    if (call->group.rank == 0)
        mfcma_set_monitor(solver, show_progress, &line);
    running = solver;
    catch_signals();
    mfcma_status status = mfcma_minimize_problem(solver, problem, &call->error);
    running = NULL;
    if (line.shown)
        fputs("\r\033[K", stderr);
    if (call->group.rank == 0)
        print_notices(progress, &line.notices);
    call->interrupted = progress->stop == MFCMA_STOP_INTERRUPTED;
    const mfcma_status reported = call->group.rank == 0 ? report(call, solver, status) : status;
    return status != MFCMA_OK ? status : mfcma_group_agree(&call->group, reported, &call->error);
}

static mfcma_status run(invocation *call) {
    mfcma_problem *problem = NULL;
    mfcma_solver *solver = NULL;
    int64_t n = 0;
    if (!call->has_batch_size)
        mfcma_options_set(call->options, "batch-size", "auto", NULL);
    mfcma_status status = open_objective(call, &n, &problem);
    status = mfcma_group_agree(&call->group, status == MFCMA_OK ? check_output(call) : status,
                               &call->error);
    if (status == MFCMA_OK)
        status = mfcma_create_in_group(&call->group, n, call->options, &solver, &call->error);
    if (status == MFCMA_OK)
        status = solve(call, solver, problem);
    mfcma_destroy(solver);
    mfcma_problem_close(problem);
    return status;
}

static const flag_info flags[] = {
    {FLAG_OBJECTIVE, "objective", "NAME|PATH.so",
     "what to minimise: a built-in objective, or your own"},
    {FLAG_DIM, "dim", "N", "the number of variables, if no checkpoint or vector file shows it"},
    {FLAG_OUTPUT, "output", "FILE",
     "write the best point, or under noise the recommended one: .npy, .json or one number a line"},
    {FLAG_JSON, "json", NULL, "print the result as one JSON object"},
    {FLAG_MPI, "mpi", NULL, "under mpirun, spread the population over the ranks"},
    {0},
};

const command run_command = {"run",
                             "minimise an objective",
                             "mfcma run --objective ellipsoid --dim 1000 --target 1e-8",
                             flags,
                             NULL,
                             run};
