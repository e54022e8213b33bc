#ifndef MFCMA_TESTS_FAILING_ALLOCATIONS_H
#define MFCMA_TESTS_FAILING_ALLOCATIONS_H

#include <atomic>
#include <cstdint>

// The library's allocations and thread starts, counted by the linker's --wrap.
struct HostAllocations {
    std::atomic<int64_t> count, live, failing; // the one numbered `failing` fails
};

extern HostAllocations host_allocations;

#endif
