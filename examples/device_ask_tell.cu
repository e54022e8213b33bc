// Ask and tell on the caller's stream. The population never leaves the GPU.
#include <cstdio>

#include <mfcma/cuda_objective.cuh>

constexpr int64_t n = 100, population = 32, most_points = population + 2;

struct Term {
    template <class Real>
    __device__ double operator()(const Real *x, int64_t i, int64_t) const {
        return double(1 + i % 3) * (double(x[i]) - 1) * (double(x[i]) - 1);
    }
};

static bool solve(mfcma_solver *solver, double *fitness, mfcma_error *error) {
    while (mfcma_get_progress(solver)->stop == MFCMA_RUNNING) {
        const mfcma_batch *batch = nullptr;
        if (mfcma_ask_device(solver, &batch, error) ||
            mfcma::sum_over_coordinates(batch, fitness, Term()) ||
            mfcma_tell_device(solver, fitness, 64, batch->count, error))
            return false;
    }
    return true;
}

int main() {
    cudaStream_t stream = nullptr;
    void *fitness = nullptr;
    if (cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking) ||
        cudaMalloc(&fitness, most_points * sizeof(double))) {
        std::fputs("no CUDA device\n", stderr);
        return 1;
    }
    mfcma_error error = {"the objective's kernel failed"};
    mfcma_solver *solver = nullptr;
    mfcma_options *options = mfcma_options_create();
    mfcma_options_set_stream(options, stream);
    const bool failed = mfcma_options_set(options, "method", "large", &error) ||
                        mfcma_options_set(options, "seed", "7", &error) ||
                        mfcma_options_set(options, "max-generations", "20", &error) ||
                        mfcma_options_set_number(options, "population", population, &error) ||
                        mfcma_create(n, options, &solver, &error) ||
                        !solve(solver, static_cast<double *>(fitness), &error);
    if (failed)
        std::fprintf(stderr, "%s\n", error.message);
    else
        std::printf("%.17g\n", mfcma_get_progress(solver)->best_f);
    mfcma_destroy(solver);
    mfcma_options_destroy(options);
    cudaFree(fitness);
    cudaStreamDestroy(stream);
    return failed;
}
