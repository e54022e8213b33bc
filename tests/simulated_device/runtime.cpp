// Three devices with their contexts, and the bookkeeping of calls.
#include <cstdio>
#include <cstring>

#include "internal.h"

namespace simulator {

simulated_counters counters;
thread_local int current_device = 0;
static std::recursive_mutex mutex;

Call::Call() : lock(mutex), fails(++counters.calls == counters.failing_call) {}

cudaError_t violation(const char *what) {
    counters.violations++;
    std::fprintf(stderr, "simulated device: %s\n", what);
    return cudaErrorInvalidValue;
}

cudaError_t use_context() {
    if (counters.exclusive >> current_device & 1)
        return cudaErrorDevicesUnavailable;
    counters.contexts |= 1U << current_device;
    return cudaSuccess;
}

} // namespace simulator

using simulator::Call;

constexpr int devices = 3;

simulated_counters *simulated_device() {
    return &simulator::counters;
}

cudaError_t cudaGetLastError() {
    return cudaSuccess;
}

const char *cudaGetErrorString(cudaError_t) {
    return "simulated failure";
}

cudaError_t cudaGetDeviceCount(int *count) {
    if (Call().fails)
        return cudaErrorInsufficientDriver;
    *count = devices;
    return cudaSuccess;
}

cudaError_t cudaGetDevice(int *device) {
    *device = simulator::current_device;
    return Call().fails ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    if (Call().fails || device < 0 || device >= devices)
        return cudaErrorInvalidDevice;
    if (simulator::counters.exclusive >> device & 1)
        return cudaErrorDevicesUnavailable;
    simulator::current_device = device;
    return simulator::use_context();
}

cudaError_t cudaDriverGetVersion(int *driverVersion) {
    *driverVersion = CUDART_VERSION;
    return cudaSuccess;
}

static int context_state(int device, unsigned *, int *active) {
    *active = int(simulator::counters.contexts >> device & 1);
    return 0;
}

#if CUDART_VERSION >= 12050
cudaError_t cudaGetDriverEntryPointByVersion(const char *symbol, void **funcPtr, unsigned,
                                             unsigned long long,
                                             cudaDriverEntryPointQueryResult *) {
#else
cudaError_t cudaGetDriverEntryPoint(const char *symbol, void **funcPtr, unsigned long long,
                                    cudaDriverEntryPointQueryResult *) {
#endif
    const bool is_known = std::strcmp(symbol, "cuDevicePrimaryCtxGetState") == 0;
    *funcPtr = is_known ? reinterpret_cast<void *>(context_state) : nullptr;
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attr, int) {
    *value = simulator::counters.slow_doubles ? 64 : 2;
    return Call().fails || attr != cudaDevAttrSingleToDoublePrecisionPerfRatio
               ? cudaErrorInvalidValue
               : cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
    *properties = {};
    std::snprintf(properties->name, sizeof properties->name, "simulated device %d", device);
    properties->multiProcessorCount = 1;
    properties->major = 13;
    return Call().fails ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    const Call call;
    *free = simulator::free_bytes();
    *total = simulator::card_bytes;
    return call.fails ? cudaErrorUnknown : simulator::use_context();
}
