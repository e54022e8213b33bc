// cuBLAS as checked loops, and cuRAND as its real host generator under the device's rules.
#include <cublas_v2.h>
#include <curand.h>

#include <algorithm>
#include <memory>

#include "internal.h"
#include "mfcma/mfcma.h"

using namespace simulator;

struct cublasContext {
    cudaStream_t stream = nullptr;
    bool tf32 = false;
};

namespace {

template <class Real>
bool fits(const Real *matrix, int64_t rows, int64_t columns, int64_t stride) {
    const auto element = int64_t(sizeof(Real));
    return rows > 0 && columns > 0 && stride >= rows && stride * element % 16 == 0 &&
           on_device(matrix, size_t(((columns - 1) * stride + rows) * element));
}

template <class Real>
cublasStatus_t gemm(cublasHandle_t handle, bool plain, int64_t m, int64_t n, int64_t k, Real alpha,
                    const Real *a, int64_t lda, const Real *b, int64_t ldb, Real beta, Real *c,
                    int64_t ldc) {
    const Call call;
    if (call.fails)
        return CUBLAS_STATUS_EXECUTION_FAILED;
    if (!plain || !fits(a, m, k, lda) || !fits(b, k, n, ldb) || !fits(c, m, n, ldc)) {
        violation("a GEMM's extents or leading dimensions are wrong");
        return CUBLAS_STATUS_INVALID_VALUE;
    }
    counters.gemms++;
    counters.gemm_depth = k;
    counters.tf32_gemms += handle->tf32;
    const cudaError_t queued = enqueue(handle->stream, [=] {
        for (int64_t j = 0; j < n; j++) {
            Real *column = c + j * ldc;
            std::transform(column, column + m, column,
                           [=](Real old) { return beta == 0 ? 0 : beta * old; });
            for (int64_t inner = 0; inner < k; inner++) {
                const Real weight = alpha * b[j * ldb + inner];
                for (int64_t i = 0; i < m; i++)
                    column[i] += a[inner * lda + i] * weight;
            }
        }
    });
    return queued == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
}

struct Generator {
    std::shared_ptr<curandGenerator_st> on_host;
    cudaStream_t stream = nullptr;
};

Generator &as_ours(curandGenerator_t generator) {
    return *reinterpret_cast<Generator *>(generator);
}

// The host generator changes in the stream's order, as a device's does.
template <class Change>
curandStatus_t queue_change(curandGenerator_t generator, Change change) {
    const Call call;
    const auto on_host = as_ours(generator).on_host;
    const auto work = [=] {
        if (change(on_host.get()) != CURAND_STATUS_SUCCESS)
            violation("cuRAND refused a call");
    };
    if (call.fails)
        return CURAND_STATUS_LAUNCH_FAILURE;
    return enqueue(as_ours(generator).stream, work) == cudaSuccess ? CURAND_STATUS_SUCCESS
                                                                   : CURAND_STATUS_LAUNCH_FAILURE;
}

template <class Fill>
curandStatus_t queue_fill(curandGenerator_t generator, const void *values, size_t count,
                          Fill fill) {
    const Call call;
    if (call.fails)
        return CURAND_STATUS_LAUNCH_FAILURE;
    if (count % 2 != 0 || !on_device(values, count * sizeof(float))) {
        violation("a fill has an odd count, or leaves its allocation");
        return CURAND_STATUS_LENGTH_NOT_MULTIPLE;
    }
    counters.fills++;
    return queue_change(generator, fill);
}

} // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
    const Call call;
    if (counters.lacks_libraries)
        violation("cuBLAS was called on a machine that lacks it");
    if (call.fails)
        return CUBLAS_STATUS_ALLOC_FAILED;
    *handle = new cublasContext;
    counters.live_objects++;
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
    const Call call;
    delete handle;
    counters.live_objects--;
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t streamId) {
    handle->stream = streamId;
    return Call().fails ? CUBLAS_STATUS_INTERNAL_ERROR : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode) {
    handle->tf32 = mode == CUBLAS_TF32_TENSOR_OP_MATH;
    return Call().fails ? CUBLAS_STATUS_INTERNAL_ERROR : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSgemm_64(cublasHandle_t handle, cublasOperation_t transa,
                              cublasOperation_t transb, int64_t m, int64_t n, int64_t k,
                              const float *alpha, const float *A, int64_t lda, const float *B,
                              int64_t ldb, const float *beta, float *C, int64_t ldc) {
    return gemm(handle, transa == CUBLAS_OP_N && transb == CUBLAS_OP_N, m, n, k, *alpha, A, lda, B,
                ldb, *beta, C, ldc);
}

cublasStatus_t cublasDgemm_64(cublasHandle_t handle, cublasOperation_t transa,
                              cublasOperation_t transb, int64_t m, int64_t n, int64_t k,
                              const double *alpha, const double *A, int64_t lda, const double *B,
                              int64_t ldb, const double *beta, double *C, int64_t ldc) {
    return gemm(handle, transa == CUBLAS_OP_N && transb == CUBLAS_OP_N, m, n, k, *alpha, A, lda, B,
                ldb, *beta, C, ldc);
}

extern "C" {

mfcma_status mfcma_load_libraries(mfcma_error *error) {
    if (counters.lacks_libraries && error)
        *error = {"the library libcurand.so is missing"};
    return counters.lacks_libraries ? MFCMA_ERROR_UNAVAILABLE : MFCMA_OK;
}

curandStatus_t simulated_curandCreateGenerator(curandGenerator_t *generator, curandRngType_t type) {
    const Call call;
    curandGenerator_t on_host = nullptr;
    if (call.fails || curandCreateGeneratorHost(&on_host, type) != CURAND_STATUS_SUCCESS)
        return CURAND_STATUS_ALLOCATION_FAILED;
    *generator =
        reinterpret_cast<curandGenerator_t>(new Generator{{on_host, curandDestroyGenerator}});
    counters.live_objects++;
    return CURAND_STATUS_SUCCESS;
}

curandStatus_t simulated_curandDestroyGenerator(curandGenerator_t generator) {
    const Call call;
    delete &as_ours(generator);
    counters.live_objects--;
    return CURAND_STATUS_SUCCESS;
}

curandStatus_t simulated_curandSetStream(curandGenerator_t generator, cudaStream_t stream) {
    as_ours(generator).stream = stream;
    return Call().fails ? CURAND_STATUS_INTERNAL_ERROR : CURAND_STATUS_SUCCESS;
}

curandStatus_t simulated_curandSetGeneratorOrdering(curandGenerator_t generator,
                                                    curandOrdering_t order) {
    return Call().fails ? CURAND_STATUS_INTERNAL_ERROR
                        : curandSetGeneratorOrdering(as_ours(generator).on_host.get(), order);
}

curandStatus_t simulated_curandSetPseudoRandomGeneratorSeed(curandGenerator_t generator,
                                                            unsigned long long seed) {
    return Call().fails
               ? CURAND_STATUS_INTERNAL_ERROR
               : curandSetPseudoRandomGeneratorSeed(as_ours(generator).on_host.get(), seed);
}

curandStatus_t simulated_curandSetGeneratorOffset(curandGenerator_t generator,
                                                  unsigned long long offset) {
    // The real one seeds its states again, and waits for the whole device.
    const Call call;
    counters.seeks++;
    counters.host_waits++;
    finish_all_streams();
    if (call.fails)
        return CURAND_STATUS_LAUNCH_FAILURE;
    return queue_change(generator, [=](curandGenerator_t on_host) {
        return curandSetGeneratorOffset(on_host, offset);
    });
}

curandStatus_t simulated_curandGenerateNormal(curandGenerator_t generator, float *values,
                                              size_t count, float mean, float deviation) {
    return queue_fill(generator, values, count, [=](curandGenerator_t on_host) {
        return curandGenerateNormal(on_host, values, count, mean, deviation);
    });
}
}
