/* What the module exports: its table, and facts about the devices. */
#include <stdio.h>

#include "device/module.h"
#include "device/runtime.h"
#include "support/machine.h"
#include "trial.h"

enum { TOOLKIT_MAJOR = CUDART_VERSION / 1000, TOOLKIT_MINOR = CUDART_VERSION % 1000 / 10 };

extern const struct mfcma_backend_ops mfcma_cuda_backend;
extern const struct mfcma_device_functions mfcma_cuda_functions;

static mfcma_status count_devices(int *count, mfcma_error *error) {
    *count = 0;
    const cudaError_t result = cudaGetDeviceCount(count);
    if (result == cudaSuccess && *count > 0)
        return MFCMA_OK;
    cudaGetLastError();
    int driver = 0;
    if (result == cudaErrorInsufficientDriver && cudaDriverGetVersion(&driver) == cudaSuccess)
        return driver == 0 ? MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, MFCMA_NO_DRIVER)
                           : MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE,
                                        "no CUDA device: the driver is for CUDA %d.%d, and this "
                                        "build needs %d; " MFCMA_GET_DRIVER,
                                        driver / 1000, driver % 1000 / 10, TOOLKIT_MAJOR);
    return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, "no CUDA device: %s; use backend cpu",
                      cudaGetErrorString(result == cudaSuccess ? cudaErrorNoDevice : result));
}

static int current_device(void) {
    int device = 0;
    return cudaGetDevice(&device) == cudaSuccess ? device : 0;
}

static mfcma_status refuse_device(int device, cudaError_t result, mfcma_error *error) {
    struct cudaDeviceProp card = {0};
    cudaGetLastError();
    cudaGetDeviceProperties(&card, device);
    if (result == cudaErrorUnsupportedPtxVersion || result == cudaErrorNoKernelImageForDevice)
        return MFCMA_FAIL(
            error, MFCMA_ERROR_UNAVAILABLE,
            "this build, from CUDA %d.%d, has no code for device %d's architecture, sm_%d%d, that "
            "the "
            "driver can run (error %d); update the driver, or build again with CUDAARCHS=%d%d",
            TOOLKIT_MAJOR, TOOLKIT_MINOR, device, card.major, card.minor, (int)result, card.major,
            card.minor);
    return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, "CUDA device %d can't be used: %s (%d); %s",
                      device, cudaGetErrorString(result), (int)result,
                      result == cudaErrorDevicesUnavailable
                          ? "another process holds it in exclusive mode, so choose another device"
                          : "see nvidia-smi");
}

static mfcma_status try_device(int device, mfcma_error *error) {
    int callers_device = -1;
    cudaError_t result = mfcma_select_device(device, &callers_device);
    if (result == cudaSuccess)
        result = mfcma_launch_trial();
    if (result == cudaSuccess)
        result = cudaStreamSynchronize(NULL);
    mfcma_restore_device(&callers_device);
    return result == cudaSuccess ? MFCMA_OK : refuse_device(device, result, error);
}

static mfcma_status describe(int device, mfcma_device_info *info, mfcma_error *error) {
    ON_DEVICE(device);
    struct cudaDeviceProp properties;
    size_t free_bytes = 0, total_bytes = 0;
    CUDA_TRY(cudaGetDeviceProperties(&properties, device));
    CUDA_TRY(cudaMemGetInfo(&free_bytes, &total_bytes));
    *info =
        (mfcma_device_info){.free_bytes = (double)free_bytes, .total_bytes = (double)total_bytes};
    CUDA_TRY(cudaDeviceGetAttribute(&info->double_slowdown,
                                    cudaDevAttrSingleToDoublePrecisionPerfRatio, device));
    snprintf(info->name, sizeof info->name, "%s", properties.name);
    return MFCMA_OK;
}

/* The best of a few large copies and square GEMMs, on three matrices of the given side. */
static mfcma_status time_peaks(cublasHandle_t blas, char *matrices, int64_t side, int precision,
                               mfcma_peaks *peaks, mfcma_error *error) {
    const size_t bytes = (size_t)(side * side * precision / 8);
    CUDA_TRY(cudaMemsetAsync(matrices, 0x3C, 3 * bytes, NULL));
    for (int repeat = 0; repeat < 3; repeat++) {
        CUDA_TRY(cudaStreamSynchronize(NULL));
        const double start = mfcma_now();
        CUDA_TRY(
            cudaMemcpyAsync(matrices + bytes, matrices, bytes, cudaMemcpyDeviceToDevice, NULL));
        CUDA_TRY(cudaStreamSynchronize(NULL));
        const double copied = mfcma_now();
        LIBRARY_TRY(mfcma_gemm(blas, precision, side, side, side, matrices, side, matrices + bytes,
                               side, matrices + 2 * bytes, side));
        CUDA_TRY(cudaStreamSynchronize(NULL));
        peaks->bytes_per_second =
            fmax(peaks->bytes_per_second, 2 * (double)bytes / (copied - start));
        peaks->flops_per_second =
            fmax(peaks->flops_per_second, 2 * pow((double)side, 3) / (mfcma_now() - copied));
    }
    return MFCMA_OK;
}

static mfcma_status measure_peaks(int device, int precision, bool tf32, mfcma_peaks *peaks,
                                  mfcma_error *error) {
    MFCMA_TRY(mfcma_load_libraries(error));
    ON_DEVICE(device);
    struct cudaDeviceProp properties;
    CUDA_TRY(cudaGetDeviceProperties(&properties, device));
    /* Larger than any card's cache. */
    const int64_t side = mfcma_min(8192, 128 * (int64_t)properties.multiProcessorCount);
    cublasHandle_t blas = NULL;
    LIBRARY_TRY(cublasCreate(&blas));
    mfcma_cuda_memory memory = {0};
    char *matrices =
        mfcma_cuda_take(&memory, MFCMA_ON_DEVICE, 3.0 * (double)(side * side) * precision / 8);
    mfcma_status status = mfcma_cuda_result(memory.result, "cudaMalloc", error);
    *peaks = (mfcma_peaks){0};
    if (status == MFCMA_OK && tf32)
        status = mfcma_library_result(cublasSetMathMode(blas, CUBLAS_TF32_TENSOR_OP_MATH),
                                      "cublasSetMathMode", error);
    if (status == MFCMA_OK)
        status = time_peaks(blas, matrices, side, precision, peaks, error);
    mfcma_cuda_free(&memory);
    cublasDestroy(blas);
    return status;
}

MFCMA_API const mfcma_cuda_module mfcma_cuda = {
    .version = MFCMA_VERSION,
    .backend = &mfcma_cuda_backend,
    .load_libraries = mfcma_load_libraries,
    .count_devices = count_devices,
    .current_device = current_device,
    .try_device = try_device,
    .describe = describe,
    .measure_peaks = measure_peaks,
    .functions = &mfcma_cuda_functions,
};
