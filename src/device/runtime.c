#include "device/runtime.h"

#include <string.h>

#include "device/module.h"
#include "mfcma/detail/restore_device.h"

static int name_length(const char *call) {
    return (int)strcspn(call, "(");
}

mfcma_status mfcma_cuda_result(cudaError_t result, const char *call, mfcma_error *error) {
    if (result == cudaSuccess)
        return MFCMA_OK;
    cudaGetLastError(); /* or the next launch would report it again */
    const bool is_memory = result == cudaErrorMemoryAllocation;
    return MFCMA_FAIL(error, is_memory ? MFCMA_ERROR_MEMORY : MFCMA_ERROR_BACKEND,
                      "CUDA failed in %.*s: %s (%d)%s", name_length(call), call,
                      cudaGetErrorString(result), (int)result,
                      is_memory ? "; " MFCMA_JAX_ADVICE : "");
}

mfcma_status mfcma_library_result(int result, const char *call, mfcma_error *error) {
    if (result == 0)
        return MFCMA_OK;
    return MFCMA_FAIL(error, MFCMA_ERROR_BACKEND, "CUDA failed in %.*s: library status %d",
                      name_length(call), call, result);
}

cudaError_t mfcma_select_device(int device, int *previous) {
    int current = 0;
    const cudaError_t result = cudaGetDevice(&current);
    if (result != cudaSuccess || current == device)
        return result;
    *previous = current;
    return cudaSetDevice(device);
}

void mfcma_restore_device(const int *previous) {
    if (*previous >= 0)
        mfcma_detail_restore_device(*previous);
}

void *mfcma_cuda_take(mfcma_cuda_memory *memory, mfcma_memory_kind kind, double bytes) {
    *(kind == MFCMA_PINNED ? &memory->pinned_bytes : &memory->device_bytes) += bytes;
    if (memory->counting || memory->result != cudaSuccess || bytes == 0)
        return NULL;
    void *pointer = NULL;
    if (memory->count == MFCMA_COUNT_OF(memory->block))
        memory->result = cudaErrorMemoryAllocation;
    else
        memory->result = kind == MFCMA_PINNED ? cudaMallocHost(&pointer, (size_t)bytes)
                                              : cudaMalloc(&pointer, (size_t)bytes);
    if (memory->result != cudaSuccess)
        return NULL;
    memory->block[memory->count].pointer = pointer;
    memory->block[memory->count++].kind = kind;
    return pointer;
}

/* cudaFree waits for the device, so work in flight is safe. */
void mfcma_cuda_give_back(mfcma_cuda_memory *memory, void *pointer) {
    for (int i = 0; i < memory->count; i++)
        if (memory->block[i].pointer == pointer) {
            (memory->block[i].kind == MFCMA_PINNED ? cudaFreeHost : cudaFree)(pointer);
            memory->block[i] = memory->block[--memory->count];
            return;
        }
}

void mfcma_cuda_free(mfcma_cuda_memory *memory) {
    while (memory->count > 0)
        mfcma_cuda_give_back(memory, memory->block[0].pointer);
}

cublasStatus_t mfcma_gemm(cublasHandle_t blas, int precision, int64_t rows, int64_t columns,
                          int64_t depth, const void *a, int64_t a_stride, const void *b,
                          int64_t b_stride, void *c, int64_t c_stride) {
    if (precision == 32)
        return cublasSgemm_64(blas, CUBLAS_OP_N, CUBLAS_OP_N, rows, columns, depth, &(float){1}, a,
                              a_stride, b, b_stride, &(float){0}, c, c_stride);
    return cublasDgemm_64(blas, CUBLAS_OP_N, CUBLAS_OP_N, rows, columns, depth, &(double){1}, a,
                          a_stride, b, b_stride, &(double){0}, c, c_stride);
}
