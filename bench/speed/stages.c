/* Times the fill and the GEMM of one generation, each alone on one thread, for floor.py.
 *
 *   mfcma_stages METHOD DIM PRECISION SIMD */
#include <stdio.h>
#include <stdlib.h>

#include "backends/cpu/cpu.h"
#include "diagnostics/benchmark.h"
#include "search/state.h"

enum { REPEATS = 7 };

/* Into the first-level cache, so that no memory traffic is counted twice. */
static void fill_alone(mfcma_cpu *cpu) {
    const mfcma_shape *shape = &cpu->base.shape;
    _Alignas(64) float normals[MFCMA_TILE_ROWS];
    for (int64_t done = 0; done < (shape->n + shape->columns) * shape->most_directions;
         done += MFCMA_TILE_ROWS)
        mfcma_fill_for(shape->hardware.simd)(1, (uint64_t)done, MFCMA_TILE_ROWS, normals);
}

static void multiply_alone(mfcma_cpu *cpu) {
    cpu->kernels->multiply(cpu, 0, cpu->tiles * cpu->blocks, 0);
}

static double least_seconds(void (*stage)(mfcma_cpu *), mfcma_cpu *cpu) {
    double least = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const double start = mfcma_now();
        stage(cpu);
        least = fmin(least, mfcma_now() - start);
    }
    return least;
}

int main(int argc, char **argv) {
    mfcma_error error = {"usage: mfcma_stages METHOD DIM PRECISION SIMD"};
    mfcma_options *options = mfcma_options_create();
    mfcma_solver *solver = NULL;
    const mfcma_batch *batch = NULL;
    const int failed = argc != 5 || mfcma_options_set(options, "method", argv[1], &error) ||
                       mfcma_options_set(options, "precision", argv[3], &error) ||
                       mfcma_options_set(options, "simd", argv[4], &error) ||
                       mfcma_options_set(options, "backend", "cpu", &error) ||
                       mfcma_options_set(options, "threads", "1", &error) ||
                       mfcma_create(strtol(argv[2], NULL, 10), options, &solver, &error) ||
                       mfcma_fill_archive(solver->search, &error) ||
                       mfcma_ask(solver, &batch, &error);
    if (failed) {
        fprintf(stderr, "%s\n", error.message);
    } else {
        mfcma_cpu *cpu = (mfcma_cpu *)solver->search->local;
        printf("{\"fill\": %g, \"gemm\": %g, \"columns\": %lld, \"directions\": %lld, "
               "\"population\": %lld}\n",
               least_seconds(fill_alone, cpu), least_seconds(multiply_alone, cpu),
               (long long)cpu->base.shape.columns, (long long)cpu->base.shape.most_directions,
               (long long)solver->progress.population);
    }
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    return failed;
}
