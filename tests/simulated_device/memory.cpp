// Device memory is mapped pages: NaN-filled, between guard pages, and closed to host code.
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <map>

#include "internal.h"

using namespace simulator;

namespace {

constexpr size_t page = 4096, alignment = 256;
constexpr unsigned char canary = 0xA5;

struct Mapping {
    char *pages;
    size_t mapped, bytes;
    int device;
};

std::map<const char *, Mapping> mappings;
std::map<const char *, size_t> pinned;
int hosts_access = PROT_NONE;

size_t round_up(size_t size, size_t unit) {
    return (size + unit - 1) / unit * unit;
}

bool is_canary(const char *from, const char *to) {
    return std::all_of(from, to,
                       [](char byte) { return static_cast<unsigned char>(byte) == canary; });
}

bool is_pinned(const void *pointer, size_t bytes) {
    const auto *start = static_cast<const char *>(pointer);
    auto found = pinned.upper_bound(start);
    return found != pinned.begin() &&
           start + bytes <= std::prev(found)->first + std::prev(found)->second;
}

cudaError_t queue_copy(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                       void *stream) {
    if ((kind != cudaMemcpyDeviceToHost && !on_device(to, bytes)) ||
        (kind != cudaMemcpyHostToDevice && !on_device(from, bytes)))
        return violation("a copy leaves its allocation");
    if (kind != cudaMemcpyDeviceToDevice) {
        (kind == cudaMemcpyHostToDevice ? counters.bytes_to_device : counters.bytes_to_host) +=
            int64_t(bytes);
        counters.copies++;
        counters.largest_copy = std::max(counters.largest_copy, int64_t(bytes));
    }
    return enqueue(stream, [=] { std::memcpy(to, from, bytes); });
}

} // namespace

bool simulator::on_device(const void *pointer, size_t bytes) {
    const auto *start = static_cast<const char *>(pointer);
    auto found = mappings.upper_bound(start);
    if (found == mappings.begin())
        return bytes == 0;
    --found;
    return bytes == 0 || (start + bytes <= found->first + found->second.bytes &&
                          found->second.device == current_device);
}

void simulator::for_each_mapping(const std::function<void(char *, size_t)> &function) {
    for (const auto &[start, mapping] : mappings)
        function(mapping.pages + page, mapping.mapped - 2 * page);
}

// The card's memory is this process's, so it has no more than the process may still map.
static size_t mappable_bytes() {
    rlimit limit{};
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return simulator::card_bytes;
    size_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    return limit.rlim_cur - std::min<size_t>(pages * size_t(getpagesize()), limit.rlim_cur);
}

size_t simulator::free_bytes() {
    auto used = size_t(counters.taken_by_others);
    for (const auto &[start, mapping] : mappings)
        used += mapping.device == current_device ? mapping.bytes : 0;
    return std::min(card_bytes - std::min(used, card_bytes), mappable_bytes());
}

void simulator::open_memory() {
    for_each_mapping(
        [](char *start, size_t bytes) { mprotect(start, bytes, PROT_READ | PROT_WRITE); });
}

void simulator::close_memory() {
    for (const auto &[start, mapping] : mappings) {
        if (!is_canary(start - 16, start) ||
            !is_canary(start + mapping.bytes, mapping.pages + mapping.mapped - page))
            violation("a write outside an allocation");
        mprotect(mapping.pages + page, mapping.mapped - 2 * page, hosts_access);
    }
}

void simulated_share_memory() {
    hosts_access = PROT_READ | PROT_WRITE;
    open_memory();
}

void simulator::run_on_card(int device, const std::function<void()> &work) {
    const auto protect_others = [device](int access) {
        for (const auto &[start, mapping] : mappings)
            if (mapping.device != device)
                mprotect(mapping.pages + page, mapping.mapped - 2 * page, access);
    };
    protect_others(PROT_NONE);
    work();
    protect_others(PROT_READ | PROT_WRITE);
}

cudaError_t cudaMalloc(void **devPtr, size_t size) {
    const Call call;
    if (use_context() != cudaSuccess)
        return cudaErrorDevicesUnavailable;
    const size_t usable = round_up(size + alignment, page), mapped = usable + 2 * page;
    void *address =
        call.fails || size > free_bytes()
            ? MAP_FAILED
            : mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (address == MAP_FAILED)
        return cudaErrorMemoryAllocation;
    char *pages = static_cast<char *>(address),
         *start = pages + page + usable - round_up(size, alignment);
    std::memset(pages + page, canary, usable);
    std::memset(start, 0xFF, size);
    mprotect(pages, mapped, PROT_NONE);
    mprotect(pages + page, usable, hosts_access);
    mappings[start] = {pages, mapped, size, current_device};
    counters.bytes_on[current_device] += int64_t(size);
    counters.allocations++;
    counters.live_objects++;
    *devPtr = start;
    return cudaSuccess;
}

cudaError_t cudaFree(void *devPtr) {
    const Call call;
    finish_all_streams();
    const auto found = mappings.find(static_cast<char *>(devPtr));
    if (found == mappings.end())
        return violation("cudaFree of something else");
    munmap(found->second.pages, found->second.mapped);
    counters.bytes_on[found->second.device] -= int64_t(found->second.bytes);
    mappings.erase(found);
    counters.live_objects--;
    return cudaSuccess;
}

cudaError_t cudaMallocHost(void **ptr, size_t size) {
    const Call call;
    *ptr = call.fails ? nullptr : std::aligned_alloc(alignment, round_up(size, alignment));
    if (!*ptr)
        return cudaErrorMemoryAllocation;
    std::memset(*ptr, 0xFF, size);
    pinned[static_cast<char *>(*ptr)] = size;
    counters.allocations++;
    counters.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaFreeHost(void *ptr) {
    const Call call;
    finish_all_streams();
    if (pinned.erase(static_cast<char *>(ptr)) == 0)
        return violation("cudaFreeHost of something else");
    std::free(ptr);
    counters.live_objects--;
    return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream) {
    const Call call;
    if (call.fails)
        return cudaErrorUnknown;
    return on_device(devPtr, count) ? enqueue(stream, [=] { std::memset(devPtr, value, count); })
                                    : violation("a memset leaves its allocation");
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
    const Call call;
    if (call.fails)
        return cudaErrorUnknown;
    if (count > 0 && kind != cudaMemcpyDeviceToDevice &&
        !is_pinned(kind == cudaMemcpyHostToDevice ? src : dst, count))
        return violation("an asynchronous copy needs pinned memory");
    return queue_copy(dst, src, count, kind, stream);
}

cudaError_t cudaMemcpy(void *dst, const void *src, size_t count, cudaMemcpyKind kind) {
    const Call call;
    const cudaError_t result =
        call.fails ? cudaErrorUnknown : queue_copy(dst, src, count, kind, nullptr);
    if (result == cudaSuccess)
        finish_stream(nullptr);
    return result;
}
