/* The point nearest to 0 whose mean is at least 1, with x₀ = 2·x₁:
 *     cc -O2 -shared -fPIC constrained_plugin.c -o constrained_plugin.so */
#include <stddef.h>

double mfcma_objective(const double *x, size_t n) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i] * x[i];
    return sum;
}

size_t mfcma_inequalities(size_t n) {
    return 1;
}

size_t mfcma_equalities(size_t n) {
    return n > 1;
}

void mfcma_constraints(const double *x, size_t n, double *values) {
    values[0] = 1;
    for (size_t i = 0; i < n; i++)
        values[0] -= x[i] / (double)n;
    if (n > 1)
        values[1] = x[0] - 2 * x[1];
}
