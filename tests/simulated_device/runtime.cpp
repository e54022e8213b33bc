// Two devices, and the bookkeeping of calls.
#include <cstdio>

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

} // namespace simulator

using simulator::Call;

constexpr int devices = 2;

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
    simulator::current_device = device;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
    *properties = {};
    std::snprintf(properties->name, sizeof properties->name, "simulated device %d", device);
    properties->multiProcessorCount = 1;
    return Call().fails ? cudaErrorUnknown : cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    *free = *total = size_t(2) << 30;
    return Call().fails ? cudaErrorUnknown : cudaSuccess;
}
