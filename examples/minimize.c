/* Minimises a function of 100,000 variables. */
#include <stdio.h>

#include <mfcma/mfcma.h>

static double distance(const double *x, size_t n, void *user) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (x[i] - 1) * (x[i] - 1);
    return sum;
}

int main(void) {
    mfcma_error error;
    mfcma_solver *solver = NULL;
    mfcma_options *options = mfcma_options_create();
    const int failed = mfcma_options_set(options, "sigma", "0.3", &error) ||
                       mfcma_options_set(options, "max-evals", "5000", &error) ||
                       mfcma_create(100000, options, &solver, &error) ||
                       mfcma_minimize(solver, distance, NULL, &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        printf("f = %g on %s\n", mfcma_get_progress(solver)->best_f,
               mfcma_get_progress(solver)->backend);
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    return failed;
}
