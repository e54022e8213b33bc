#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "cli.h"
#include "mfcma/detail/watch.h"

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

/* With no checkpoint, the run's work would be lost. */
static void show_the_way_on(const invocation *call, mfcma_solver *solver) {
    char rescue[32] = "outage.state";
    for (int number = 2; access(rescue, F_OK) == 0; number++)
        snprintf(rescue, sizeof rescue, "outage%d.state", number);
    mfcma_error failure;
    if (call->checkpoint)
        fprintf(stderr, "mfcma: the run is saved as it was before the outage; to go on, %s\n",
                call->resumes_if_present ? "give the same command again"
                                         : "give the same command with --resume-if-present");
    else if (mfcma_save(solver, rescue, &failure) == MFCMA_OK)
        fprintf(stderr,
                "mfcma: the run is saved as it was before the outage; to go on, give the same "
                "command with --checkpoint %s --resume %s\n",
                rescue, rescue);
    else
        fprintf(stderr, "mfcma: %s\n", failure.message);
}

/* Even a run that failed hands over the best point that it had found. */
static mfcma_status report(invocation *call, mfcma_solver *solver, int start,
                           mfcma_status outcome) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    if (call->program.has_outage)
        show_the_way_on(call, solver);
    if (outcome != MFCMA_OK && progress->evaluations == 0)
        return outcome;
    const mfcma_status written =
        write_outputs(call, solver, start, outcome == MFCMA_OK ? &call->error : NULL);
    if (outcome == MFCMA_OK && call->flag[FLAG_JSON])
        print_json(progress, &call->program, call->group.size);
    else if (outcome == MFCMA_OK)
        print_summary(progress, &call->program);
    return outcome != MFCMA_OK ? outcome : written;
}

static void add_up_failures(invocation *call) {
    mfcma_program *p = &call->program;
    double counts[] = {(double)p->crashed, (double)p->timed_out, (double)p->unreadable};
    if (!p->words || call->group.size == 1 || call->group.sum(&call->group.context, counts, 3) != 0)
        return;
    p->crashed = (int64_t)counts[0];
    p->timed_out = (int64_t)counts[1];
    p->unreadable = (int64_t)counts[2];
}

static mfcma_status solve(invocation *call, mfcma_solver *solver, mfcma_problem *problem) {
    const mfcma_progress *progress = mfcma_get_progress(solver);
    progress_line line = start_progress(progress);
    const int start = open(".", O_PATH | O_CLOEXEC);
    if (call->group.rank == 0) {
        print_notices(progress, &line.notices);
        mfcma_set_monitor(solver, show_progress, &line);
        mfcma_detail_set_listener(solver, show_news, &line);
    }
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
    const mfcma_status reported =
        call->group.rank == 0 ? report(call, solver, start, status) : status;
    close(start);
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
    {FLAG_TEMPLATE, "template", "DIR",
     "for a program: each evaluation runs in its own copy of this folder"},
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
