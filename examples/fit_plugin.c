/* A fit as a plug-in: the heights and rates of n/2 decays, from 60 readings of their sum.
 *
 *     mfcma run --objective ./fit_plugin.so --dim 4 --x0 1 --sigma 0.3 --max-evals 400 */
#include <math.h>
#include <stddef.h>

enum { READINGS = 60 };

size_t mfcma_residual_count(size_t n) {
    return READINGS;
}

void mfcma_residuals(const double *x, size_t n, double *residuals) {
    for (int k = 0; k < READINGS; k++) {
        const double time = 0.1 * k, reading = 2 * exp(-0.5 * time) + exp(-3 * time);
        residuals[k] = -reading;
        for (size_t i = 0; i + 1 < n; i += 2)
            residuals[k] += x[i] * exp(-x[i + 1] * time);
    }
}
