#ifndef MFCMA_KERNELS_TRIAL_H
#define MFCMA_KERNELS_TRIAL_H

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif
cudaError_t mfcma_launch_trial(void);
#ifdef __cplusplus
}
#endif

#endif
