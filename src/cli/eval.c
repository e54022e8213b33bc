#include <stdlib.h>

#include "cli.h"

static mfcma_status evaluate(invocation *call, mfcma_problem *problem, int64_t n) {
    if (!call->flag[FLAG_X])
        return bad_usage(call, "--x is missing; for example: %s", call->command->example);
    double *x = malloc((size_t)n * sizeof *x), f = 0;
    if (!x)
        return bad_usage(call, "a point of %lld variables doesn't fit in memory", (long long)n);
    mfcma_status status = mfcma_read_vector(call->flag[FLAG_X], n, x, &call->error);
    if (status == MFCMA_OK && *call->error.message)
        fprintf(stderr, "mfcma: %s\n", call->error.message);
    if (status == MFCMA_OK)
        status = mfcma_problem_evaluate(problem, x, 1, &f, &call->error);
    if (status == MFCMA_OK)
        printf("%.17g\n", f);
    free(x);
    return status;
}

static mfcma_status run(invocation *call) {
    mfcma_problem *problem = NULL;
    int64_t n = 0;
    if (call->flag[FLAG_X]) /* it may show the dimension */
        mfcma_options_set(call->options, "x0", call->flag[FLAG_X], NULL);
    mfcma_status status = open_objective(call, &n, &problem);
    if (status == MFCMA_OK)
        status = evaluate(call, problem, n);
    mfcma_problem_close(problem);
    return status;
}

static const flag_info flags[] = {
    {FLAG_OBJECTIVE, "objective", "NAME|PATH.so", "a built-in objective, or your own"},
    {FLAG_DIM, "dim", "N", "the number of variables"},
    {FLAG_X, "x", "V|FILE", "the point"},
    {0},
};

const command eval_command = {"eval",
                              "print an objective's value at one point",
                              "mfcma eval --objective rosenbrock --dim 1000 --x best.npy",
                              flags,
                              " rotate cec-data simd ",
                              run};
