/* Spreads a population over MPI ranks:  mpirun -n 3 ./ranks [METHOD [BACKEND]]
 * Every rank ends with the same state, and prints it. */
#include <stdio.h>

#include <mfcma/mpi.h>

enum { N = 40 };

static double ellipsoid(const double *x, size_t n, void *user) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (double)(i + 1) * (x[i] - 1) * (x[i] - 1);
    return sum;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    mfcma_error error;
    mfcma_solver *solver = NULL;
    mfcma_options *options = mfcma_options_create();
    double mean[N] = {0}, digest = 0;
    const int failed = mfcma_options_set(options, "method", argc > 1 ? argv[1] : "auto", &error) ||
                       mfcma_options_set(options, "backend", argc > 2 ? argv[2] : "auto", &error) ||
                       mfcma_options_set(options, "population", "22", &error) ||
                       mfcma_options_set(options, "max-generations", "20", &error) ||
                       mfcma_create_mpi(MPI_COMM_WORLD, N, options, &solver, &error) ||
                       mfcma_minimize(solver, ellipsoid, NULL, &error) ||
                       mfcma_get_mean(solver, mean, &error);
    for (int i = 0; i < N; i++)
        digest += mean[i];
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        printf("f %.17g, sigma %.17g, sum of the mean %.17g\n", mfcma_get_progress(solver)->best_f,
               mfcma_get_progress(solver)->sigma, digest);
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    MPI_Finalize();
    return failed;
}
