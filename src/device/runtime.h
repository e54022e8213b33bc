/* Checked CUDA calls, and memory that is freed all at once. */
#ifndef MFCMA_DEVICE_RUNTIME_H
#define MFCMA_DEVICE_RUNTIME_H

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <curand.h>

#include "support/basics.h"
#include "support/error.h"

/* Finds cuBLAS and cuRAND. It comes before any call of theirs. */
mfcma_status mfcma_load_libraries(mfcma_error *error);

mfcma_status mfcma_cuda_result(cudaError_t result, const char *call, mfcma_error *error);
mfcma_status mfcma_library_result(int result, const char *call, mfcma_error *error);

#define CUDA_TRY(call) MFCMA_TRY(mfcma_cuda_result(call, #call, error))
#define LIBRARY_TRY(call) MFCMA_TRY(mfcma_library_result((int)(call), #call, error))

/* Makes a device current until the block ends, when the caller's is restored. */
#define ON_DEVICE(device)                                                                          \
    __attribute__((cleanup(mfcma_restore_device))) int callers_device = -1;                        \
    CUDA_TRY(mfcma_select_device(device, &callers_device))
cudaError_t mfcma_select_device(int device, int *previous);
void mfcma_restore_device(const int *previous);

typedef enum mfcma_memory_kind { MFCMA_ON_DEVICE, MFCMA_PINNED } mfcma_memory_kind;

typedef struct mfcma_cuda_memory {
    bool counting; /* then nothing is allocated */
    double pinned_bytes, device_bytes;
    cudaError_t result;
    int count;
    struct {
        void *pointer;
        mfcma_memory_kind kind;
    } block[48];
} mfcma_cuda_memory;

/* NULL after any failure, which stays in `result`. */
void *mfcma_cuda_take(mfcma_cuda_memory *memory, mfcma_memory_kind kind, double bytes);
void mfcma_cuda_give_back(mfcma_cuda_memory *memory, void *pointer);
void mfcma_cuda_free(mfcma_cuda_memory *memory);

/* C ← A·B, column-major, in the given precision. */
cublasStatus_t mfcma_gemm(cublasHandle_t blas, int precision, int64_t rows, int64_t columns,
                          int64_t depth, const void *a, int64_t a_stride, const void *b,
                          int64_t b_stride, void *c, int64_t c_stride);

#endif
