/* Forced into every file of the cuda back end, which then runs on the CPU against the toolkit's own
 * prototypes. Only launch() differs from the real build. It says nothing about speed or about a
 * GPU's rounding, and it cannot see a race between blocks. */
#ifndef MFCMA_SIMULATED_DEVICE_H
#define MFCMA_SIMULATED_DEVICE_H

/* The simulator itself calls the real cuRAND, for its host generator. */
#define curandCreateGenerator simulated_curandCreateGenerator
#define curandDestroyGenerator simulated_curandDestroyGenerator
#define curandSetStream simulated_curandSetStream
#define curandSetGeneratorOrdering simulated_curandSetGeneratorOrdering
#define curandSetPseudoRandomGeneratorSeed simulated_curandSetPseudoRandomGeneratorSeed
#define curandSetGeneratorOffset simulated_curandSetGeneratorOffset
#define curandGenerateNormal simulated_curandGenerateNormal

#ifdef __cplusplus
#include <math.h>

#include "threads.h"

#undef __shared__
#define __shared__ static

inline double rsqrt(double x) {
    return 1 / sqrt(x);
}

#define cospif(x) float(cos(M_PI * remainder(double(x), 2)))
#define sinpif(x) float(sin(M_PI * remainder(double(x), 2)))

namespace mfcma::detail {
template <class... Parameters, class... Arguments>
cudaError_t launch(void (*kernel)(Parameters...), dim3 grid, int threads, void *stream,
                   Arguments... arguments) {
    return simulator::launch([=] { kernel(arguments...); }, grid, threads, stream);
}
} // namespace mfcma::detail
#endif

#endif
