// A kernel that does nothing: only a launch shows whether the driver can run this build's code.
#include "common.cuh"
#include "trial.h"

namespace {
__global__ void do_nothing() {}
} // namespace

cudaError_t mfcma_launch_trial() {
    return launch(do_nothing, 1, 1, nullptr);
}
