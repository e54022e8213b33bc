/* Keeps the loop in the caller's hands, with bounds. */
#include <stdio.h>

#include <mfcma/mfcma.h>

enum { N = 200, POPULATION = 24, MOST_POINTS = POPULATION + 2 /* the step-size rule's probes */ };

static mfcma_status solve(mfcma_solver *solver, mfcma_error *error) {
    mfcma_status status = MFCMA_OK;
    while (status == MFCMA_OK && mfcma_get_progress(solver)->stop == MFCMA_RUNNING) {
        const mfcma_batch *batch = NULL;
        double fitness[MOST_POINTS] = {0};
        status = mfcma_ask(solver, &batch, error);
        for (int64_t j = 0; status == MFCMA_OK && j < batch->count; j++) {
            const double *x = (const double *)batch->x + j * batch->stride;
            for (int i = 0; i < N; i++)
                fitness[j] += (x[i] - 0.25) * (x[i] - 0.25);
        }
        if (status == MFCMA_OK)
            status = mfcma_tell(solver, fitness, batch->count, error);
    }
    return status;
}

int main(void) {
    mfcma_error error;
    mfcma_solver *solver = NULL;
    mfcma_options *options = mfcma_options_create();
    const int failed = mfcma_options_set(options, "lower", "0", &error) ||
                       mfcma_options_set(options, "upper", "1", &error) ||
                       mfcma_options_set(options, "target", "1e-10", &error) ||
                       mfcma_options_set(options, "seed", "7", &error) ||
                       mfcma_options_set_number(options, "population", POPULATION, &error) ||
                       mfcma_create(N, options, &solver, &error) || solve(solver, &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        printf("%.17g\n", mfcma_get_progress(solver)->best_f);
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    return failed;
}
