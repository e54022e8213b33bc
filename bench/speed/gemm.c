/* The GEMM beside the core's peak, and a candidate with a full archive beside one with two columns.
 *
 *   mfcma_gemm DIM PRECISION
 *
 * The figures are one thread's CPU time, with a population of 128, less the sphere's. They are
 * taken in turns, and the least of each counts, since other work only ever adds to it. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "backends/cpu/cpu.h"
#include "diagnostics/benchmark.h"
#include "search/state.h"

enum { TURNS = 30, PEAK_STEPS = 1 << 20, MOST_POINTS = 128 + 2 };

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void check(mfcma_status status, const mfcma_error *error) {
    if (status != MFCMA_OK) {
        fprintf(stderr, "%s\n", error->message);
        exit(EXIT_FAILURE);
    }
}

static mfcma_solver *make_solver(int64_t n, const char *precision) {
    const char *const settings[][2] = {
        {"method", "large"}, {"population", "128"}, {"precision", precision}, {"backend", "cpu"},
        {"threads", "1"},    {"x0", "1"},           {"sigma", "0.3"},         {"seed", "1"}};
    mfcma_error error;
    mfcma_options *options = mfcma_options_create();
    mfcma_solver *solver = NULL;
    for (int i = 0; i < MFCMA_COUNT_OF(settings); i++)
        check(mfcma_options_set(options, settings[i][0], settings[i][1], &error), &error);
    check(mfcma_create(n, options, &solver, &error), &error);
    mfcma_options_destroy(options);
    return solver;
}

static mfcma_cpu *cpu_of(const mfcma_solver *solver) {
    return (mfcma_cpu *)solver->search->local;
}

static void skip_to_two_columns(mfcma_search *search) {
    while (search->plan.method->columns_in_use(search->method_state, search->now.number) < 2)
        search->now.number++;
}

/* Seconds for a coordinate of a candidate, in one more generation. A mirrored one has half the
 * directions, so it would always be the least, and doesn't count. */
static double candidate_seconds(mfcma_solver *solver) {
    mfcma_error error;
    const mfcma_batch *batch = NULL;
    double f[MOST_POINTS] = {0};
    const double start = cpu_seconds();
    check(mfcma_ask(solver, &batch, &error), &error);
    const double asked = cpu_seconds(), coordinates = (double)(batch->count * batch->n);
    for (int64_t k = 0; k < batch->count; k++)
        for (int64_t i = 0; i < batch->n; i++)
            f[k] += mfcma_square(mfcma_element(batch->x, batch->precision, k * batch->stride + i));
    const double evaluated = cpu_seconds();
    check(mfcma_tell(solver, f, batch->count, &error), &error);
    const double seconds = asked - start + cpu_seconds() - evaluated;
    return cpu_of(solver)->base.sampling.layout.pairs > 0 ? INFINITY : seconds / coordinates;
}

/* Multiply-adds a second, counting only the archive's, in a task on the last generation. */
static double rate_of(mfcma_task *task, mfcma_cpu *cpu) {
    const mfcma_backend *base = &cpu->base;
    const double start = cpu_seconds();
    task(cpu, 0, cpu->tiles * cpu->blocks, 0);
    return (double)(base->shape.n * base->sampling.filled * mfcma_length(base->directions)) /
           (cpu_seconds() - start);
}

static double peak_rate(const mfcma_shape *shape) {
    static mfcma_task *const multiply_add[] = MFCMA_PER_ISA(mfcma_cpu_multiply_add);
    const double lanes = (double)(128 << shape->hardware.simd) / shape->precision,
                 start = cpu_seconds();
    multiply_add[shape->hardware.simd](NULL, 0, PEAK_STEPS, 0);
    return lanes * MFCMA_MULTIPLY_ADDS_PER_STEP * PEAK_STEPS / (cpu_seconds() - start);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: mfcma_gemm DIM PRECISION\n");
        return EXIT_FAILURE;
    }
    mfcma_error error;
    const int64_t n = strtol(argv[1], NULL, 10);
    mfcma_solver *young = make_solver(n, argv[2]), *old = make_solver(n, argv[2]);
    mfcma_cpu *cpu = cpu_of(old);
    skip_to_two_columns(young->search);
    check(mfcma_fill_archive(old->search, &error), &error);
    double few = INFINITY, full = INFINITY, peak = 0, alone = 0, whole = 0;
    for (int turn = 0; turn < TURNS; turn++) {
        few = fmin(few, candidate_seconds(young));
        full = fmin(full, candidate_seconds(old));
        peak = fmax(peak, peak_rate(&cpu->base.shape));
        alone = fmax(alone, rate_of(cpu->kernels->multiply, cpu));
        whole = fmax(whole, rate_of(cpu->kernels->sample, cpu));
    }
    printf("peak: %.1f GFLOP/s; the GEMM: %.0f%% of it; with the fill and the points: %.0f%%\n",
           2e-9 * peak, 100 * alone / peak, 100 * whole / peak);
    printf("ns a coordinate: %.2f with %lld columns, %.2f with %lld, or %.2f times as much\n",
           1e9 * few, (long long)cpu_of(young)->base.sampling.filled, 1e9 * full,
           (long long)cpu->base.sampling.filled, full / few);
    mfcma_destroy(young);
    mfcma_destroy(old);
    return EXIT_SUCCESS;
}
