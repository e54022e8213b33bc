/* The simplest plug-in:
 *     cc -O2 -shared -fPIC plugin.c -o plugin.so
 *     mfcma run --objective ./plugin.so --dim 1000 --target 1e-8 */
#include <stddef.h>

double mfcma_objective(const double *x, size_t n) {
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (double)(1 + i % 3) * (x[i] - 1) * (x[i] - 1);
    return sum;
}
