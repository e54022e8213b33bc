#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli.h"
#include "mfcma/detail/in_place.h"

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

static void catch_signals(bool has_program) {
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* mpirun passes this one on, and doesn't kill the ranks a second later. */
    sigaction(SIGUSR1, &action, NULL);
    if (!has_program)
        return;
    /* Programs have groups of their own, so a closing terminal wouldn't reach them. */
    if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    signal(SIGCHLD, SIG_DFL);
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

static bool is_same(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

static const char *const output_names[FLAG_COUNT] = {[FLAG_OUTPUT] = "--output",
                                                     [FLAG_DEVIATION] = "--output-deviation",
                                                     [FLAG_RESIDUAL_FILE] = "--output-residuals"};

static mfcma_status check_outputs(invocation *call) {
    for (flag which = FLAG_OUTPUT; which <= FLAG_RESIDUAL_FILE; which++)
        for (flag other = FLAG_OUTPUT; other < which; other++)
            if (is_same(call->flag[other], call->flag[which]))
                return bad_usage(call, "%s and %s are the same file, %s", output_names[other],
                                 output_names[which], call->flag[which]);
    for (flag which = FLAG_OUTPUT; which <= FLAG_RESIDUAL_FILE && call->group.rank == 0; which++) {
        const char *path = call->flag[which];
        if (is_same(path, call->checkpoint) || is_same(path, call->log))
            return bad_usage(call, "%s would overwrite the checkpoint or the log, %s",
                             output_names[which], path);
        if (!path)
            continue;
        warn_of_format(path);
        const mfcma_status status = mfcma_write_vector(path, 0, NULL, &call->error);
        if (status != MFCMA_OK)
            return status;
    }
    return MFCMA_OK;
}

static mfcma_status write_residuals(mfcma_solver *solver, const char *path, mfcma_error *error) {
    const int64_t count = mfcma_get_progress(solver)->residuals;
    double *residuals = calloc((size_t)count + 1, sizeof *residuals);
    mfcma_status status = mfcma_get_residuals(solver, residuals, error);
    if (status == MFCMA_OK)
        status = mfcma_write_vector(path, count, residuals, error);
    free(residuals);
    return status;
}

/* Even a run that failed hands over the best point that it had found. */
static mfcma_status report(invocation *call, mfcma_solver *solver, mfcma_status outcome) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    if (outcome != MFCMA_OK && progress->evaluations == 0)
        return outcome;
    mfcma_status written = MFCMA_OK;
    for (flag which = FLAG_OUTPUT; which <= FLAG_DEVIATION && written == MFCMA_OK; which++)
        if (call->flag[which])
            written = mfcma_detail_write(
                solver, which == FLAG_OUTPUT ? MFCMA_DETAIL_BEST : MFCMA_DETAIL_DEVIATION,
                call->flag[which], outcome == MFCMA_OK ? &call->error : NULL);
    if (written == MFCMA_OK && call->flag[FLAG_RESIDUAL_FILE])
        written = write_residuals(solver, call->flag[FLAG_RESIDUAL_FILE],
                                  outcome == MFCMA_OK ? &call->error : NULL);
    if (outcome == MFCMA_OK && call->flag[FLAG_JSON])
        print_json(progress, &call->program, call->group.size);
    else if (outcome == MFCMA_OK)
        print_summary(progress, &call->program);
    return outcome != MFCMA_OK ? outcome : written;
}

static void add_up_failures(invocation *call) {
    mfcma_program *p = &call->program;
    double counts[] = {(double)p->crashed, (double)p->timed_out, (double)p->unreadable};
    if (p->words && call->group.size > 1 && call->group.sum(&call->group.context, counts, 3) == 0)
        *p = (mfcma_program){p->words,           p->workers,         p->timeout,
                             (int64_t)counts[0], (int64_t)counts[1], (int64_t)counts[2]};
}

static mfcma_status solve(invocation *call, mfcma_solver *solver, mfcma_problem *problem) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    progress_line line = start_progress(progress);
    if (call->group.rank == 0)
        print_notices(progress, &line.notices);
    if (call->group.rank == 0)
        mfcma_set_monitor(solver, show_progress, &line);
    running = solver;
    catch_signals(!problem);
    mfcma_status status = problem
                              ? mfcma_minimize_problem(solver, problem, &call->error)
                              : mfcma_detail_minimize_program(solver, &call->program, &call->error);
    running = NULL;
    if (line.shown)
        fputs("\r\033[K", stderr);
    if (call->group.rank == 0)
        print_notices(progress, &line.notices);
    call->interrupted = progress->stop == MFCMA_STOP_INTERRUPTED;
    add_up_failures(call);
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
    status = mfcma_group_agree(&call->group, status == MFCMA_OK ? check_outputs(call) : status,
                               &call->error);
    if (status == MFCMA_OK)
        status = mfcma_create_in_group(&call->group, n, call->options, &solver, &call->error);
    if (status == MFCMA_OK)
        status = mfcma_group_agree(&call->group, declare_residuals(call, solver), &call->error);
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
    {FLAG_RESIDUALS, "residuals", "M",
     "a fit: the program or plug-in gives M residuals in place of f, their sum of squares"},
    {FLAG_WORKERS, "workers", "N", "for a program: how many run at once (default: 1)"},
    {FLAG_TIMEOUT, "timeout", "SECONDS",
     "for a program: the longest that one evaluation may take (default: none)"},
    {FLAG_OUTPUT, "output", "FILE",
     "write the best point, or under noise the recommended one: .npy, .json or one number a line"},
    {FLAG_DEVIATION, "output-deviation", "FILE",
     "write each variable's standard deviation at the end, for --sigma in a later run"},
    {FLAG_RESIDUAL_FILE, "output-residuals", "FILE", "write a fit's residuals at the best point"},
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
