/* One run of one of the paper's experiments, printed as JSON. The protocol's penalty and early
 * stops live here, outside the library.
 *
 *   mfcma_paper_driver cec ALGORITHM FUNCTION DIM SEED DATA     ALGORITHM: mf, csa, ppmf or default
 *   mfcma_paper_driver quadratic WINDOW GENERATIONS SEED        WINDOW 0 is the matrix
 *   mfcma_paper_driver eigenvalues WINDOW GENERATIONS SEED
 *
 * A WINDOW may end in :DECAY, and mf in :WINDOW. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "methods/cma/cma.h"
#include "run/solver.h"
#include "search/state.h"
#include "support/philox.h"

enum {
    MOST_VARIABLES = 50,
    MOST_POINTS = 4 * MOST_VARIABLES + 1,
    MOST_GENERATIONS = 2600,
    CURVE_POINTS = 14,
    QUADRATIC_VARIABLES = 30
};

typedef struct experiment {
    int64_t n;
    uint64_t seed;
    mfcma_options *options;
    mfcma_problem *problem;
    mfcma_solver *solver;
    mfcma_error error;
    double fitness[MOST_POINTS];
} experiment;

static void check(experiment *e, mfcma_status status) {
    if (status != MFCMA_OK) {
        fprintf(stderr, "%s\n", e->error.message);
        exit(1);
    }
}

static void set(experiment *e, const char *name, const char *text) {
    check(e, mfcma_options_set(e->options, name, text, &e->error));
}

static void set_window(experiment *e, const char *text) {
    const char *decay = strchr(text, ':');
    check(e, mfcma_options_set_number(e->options, "window", strtod(text, NULL), &e->error));
    if (decay)
        set(e, "decay", decay + 1);
}

static double uniform(const experiment *e, int64_t position, double low, double high) {
    return low + (high - low) * mfcma_uniform_at(~e->seed, MFCMA_STREAM_START, (uint64_t)position);
}

static void open_problem(experiment *e, const char *objective, const char *seed) {
    e->seed = strtoull(seed, NULL, 10);
    set(e, "seed", seed);
    set(e, "threads", "1");
    set(e, "backend", "cpu");
    check(e, mfcma_problem_open(objective, e->n, e->options, &e->problem, &e->error));
}

static void start_as_published(experiment *e, bool matrix, const char *step_rule, double low,
                               double high) {
    double x0[MOST_VARIABLES];
    for (int64_t i = 0; i < e->n; i++)
        x0[i] = uniform(e, i, low, high);
    check(e, mfcma_options_set_vector(e->options, "x0", x0, e->n, &e->error));
    set(e, "sigma", "1");
    set(e, "auto-stop", "false");
    set(e, "method", matrix ? "cma" : "paper");
    set(e, "step-rule", step_rule);
    if (matrix)
        set(e, "cma-constants", "paper");
    check(e, mfcma_create(e->n, e->options, &e->solver, &e->error));
}

static double evaluate(experiment *e, const double *x) {
    double f = 0;
    check(e, mfcma_problem_evaluate(e->problem, x, 1, &f, &e->error));
    return f;
}

/* f(x̄)·(1 + ‖x − x̄‖²), with x̄ clipped to the box. PPMF's midpoint is that of the clipped points. */
static double penalised_generation(experiment *e, double *midpoint) {
    const mfcma_batch *batch = NULL;
    check(e, mfcma_ask(e->solver, &batch, &e->error));
    const int64_t population = 4 * e->n;
    double best = INFINITY, clipped[MOST_VARIABLES];
    if (batch->count > population)
        e->fitness[population] = evaluate(e, midpoint);
    memset(midpoint, 0, MOST_VARIABLES * sizeof(double));
    for (int64_t point = 0; point < population; point++) {
        const double *x = (const double *)batch->x + point * batch->stride;
        double penalty = 1;
        for (int64_t i = 0; i < e->n; i++) {
            clipped[i] = mfcma_clamp(x[i], -100, 100);
            penalty += mfcma_square(x[i] - clipped[i]);
            midpoint[i] += clipped[i] / (double)population;
        }
        e->fitness[point] = evaluate(e, clipped) * penalty;
        best = fmin(best, e->fitness[point]);
    }
    check(e, mfcma_tell(e->solver, e->fitness, batch->count, &e->error));
    return best;
}

static bool matrix_run_ends_early(const mfcma_search *search) {
    bool collapsed = ldexp(search->max_scale, -(int)search->now.scale_exponent) < 1e-12;
    for (int64_t i = 0; i < search->plan.setup.n; i++)
        collapsed &= search->now.sigma * ((const double *)search->path.values)[i] < 1e-12;
    return collapsed || mfcma_square(search->min_scale / search->max_scale) < 0x1p-26;
}

static double best_of_uniform_points(experiment *e) {
    double best = INFINITY, x[MOST_VARIABLES];
    for (int64_t point = 1; point <= 4 * e->n; point++) {
        for (int64_t i = 0; i < e->n; i++)
            x[i] = uniform(e, point * e->n + i, -100, 100);
        best = fmin(best, evaluate(e, x));
    }
    return best;
}

/* The curve is the error at the suite's shares of the budget; the authors' is at shares of the run.
 */
static void run_protocol(experiment *e, const char *algorithm, double bias) {
    static const double shares[CURVE_POINTS] = {0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3,
                                                0.4,  0.5,  0.6,  0.7,  0.8, 0.9, 1};
    const bool matrix = strncmp(algorithm, "mf", 2) != 0, csa = strcmp(algorithm, "csa") == 0;
    if (!matrix && algorithm[2] == ':')
        set_window(e, algorithm + 3);
    const int64_t budget = 10000 * e->n, cost = 4 * e->n + !csa;
    start_as_published(e, matrix, csa ? "csa" : "ppmf", -100, 100);
    double midpoint[MOST_VARIABLES] = {0}, logged[MOST_GENERATIONS] = {0},
           best = matrix ? best_of_uniform_points(e) : INFINITY;
    int64_t evaluations = matrix ? 4 * e->n : 0, generations = 0;
    for (bool ended = false; !ended && evaluations < budget; evaluations += cost) {
        const double before = best;
        best = fmin(best, penalised_generation(e, midpoint));
        /* The matrix variants' log lags by a generation. */
        logged[generations++] = fabs((matrix ? before : best) - bias);
        ended = (matrix && matrix_run_ends_early(e->solver->search)) ||
                e->solver->progress.stop == MFCMA_STOP_DIVERGENCE;
    }
    printf("{\"error\": %.17g, \"evaluations\": %lld, \"curve\": [",
           logged[mfcma_max(0, generations - 1)], (long long)evaluations);
    for (int i = 0; i < CURVE_POINTS; i++)
        printf("%s%.6g", i ? ", " : "",
               logged[mfcma_max(0, mfcma_min(generations, (int64_t)ceil(shares[i] * (double)budget /
                                                                        (double)cost)) -
                                       1)]);
    puts("]}");
}

static void run_default(experiment *e, double bias) {
    set(e, "lower", "-100");
    set(e, "upper", "100");
    check(e, mfcma_options_set_number(e->options, "max-evals", 10000 * (double)e->n, &e->error));
    check(e, mfcma_options_set_number(e->options, "target", bias + 1e-9, &e->error));
    check(e, mfcma_create(e->n, e->options, &e->solver, &e->error));
    check(e, mfcma_minimize_problem(e->solver, e->problem, &e->error));
    const mfcma_progress *progress = mfcma_get_progress(e->solver);
    printf("{\"error\": %.17g, \"evaluations\": %lld}\n", fabs(progress->best_f - bias),
           (long long)progress->evaluations);
}

/* Of C for the matrix variant, and of the directions' empirical covariance for the other. */
static void print_eigenvalues(experiment *e, bool matrix) {
    enum { N = QUADRATIC_VARIABLES, POPULATION = 4 * N };
    const mfcma_search *search = e->solver->search;
    double covariance[N * N] = {0}, y[POPULATION * N], eigenvalues[N],
                          work[MFCMA_EIGEN_WORK_PER_ROW * N];
    mfcma_dsyev *dsyev = NULL;
    check(e, mfcma_load_lapack(&dsyev, &e->error));
    check(e,
          search->local->ops->read(search->local, MFCMA_DIRECTIONS, 0, POPULATION, y, &e->error));
    for (int entry = 0; entry < N * N; entry++)
        for (int j = 0; j < POPULATION; j++)
            covariance[entry] += y[j * N + entry / N] * y[j * N + entry % N] / POPULATION;
    if (matrix)
        memcpy(covariance, ((const mfcma_cma *)search->method_state)->matrix.covariance,
               sizeof covariance);
    check(e, mfcma_eigendecompose(dsyev, N, covariance, eigenvalues, work, &e->error));
    for (int i = 0; i < N; i++)
        printf("%s%.4g", i ? ", " : "[", mfcma_square(search->now.sigma) * eigenvalues[i]);
    printf("]");
}

static void run_quadratic(experiment *e, char **arguments, bool eigenvalues) {
    const bool matrix = strcmp(arguments[0], "0") == 0;
    e->n = QUADRATIC_VARIABLES;
    open_problem(e, "ellipsoid", arguments[2]);
    if (!matrix)
        set_window(e, arguments[0]);
    start_as_published(e, matrix, "fixed", -0.2, 0.8);
    for (long generation = 0; generation < strtol(arguments[1], NULL, 10); generation++) {
        const mfcma_batch *batch = NULL;
        check(e, mfcma_ask(e->solver, &batch, &e->error));
        printf(generation ? ", " : "[");
        if (eigenvalues)
            print_eigenvalues(e, matrix);
        for (int64_t point = 0; point < batch->count; point++)
            e->fitness[point] = evaluate(e, (const double *)batch->x + point * batch->stride);
        check(e, mfcma_tell(e->solver, e->fitness, batch->count, &e->error));
        if (!eigenvalues)
            printf("%.6g", e->solver->progress.best_f);
    }
    puts("]");
}

static void run_cec(experiment *e, char **arguments) {
    char objective[32];
    snprintf(objective, sizeof objective, "cec2017:%s", arguments[1]);
    e->n = strtol(arguments[2], NULL, 10);
    set(e, "cec-data", arguments[4]);
    open_problem(e, objective, arguments[3]);
    const double bias = 100 * strtod(arguments[1], NULL);
    if (strcmp(arguments[0], "default") == 0)
        run_default(e, bias);
    else
        run_protocol(e, arguments[0], bias);
}

int main(int argc, char **argv) {
    const bool cec = argc == 7 && strcmp(argv[1], "cec") == 0;
    if (!cec && argc != 5) {
        fputs("the scripts in bench/ run this program; its source lists the arguments\n", stderr);
        return 2;
    }
    experiment e = {.options = mfcma_options_create()};
    if (cec)
        run_cec(&e, argv + 2);
    else
        run_quadratic(&e, argv + 2, strcmp(argv[1], "eigenvalues") == 0);
    mfcma_destroy(e.solver);
    mfcma_problem_close(e.problem);
    mfcma_options_destroy(e.options);
    return 0;
}
