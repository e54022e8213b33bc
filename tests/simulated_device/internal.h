#ifndef MFCMA_SIMULATED_INTERNAL_H
#define MFCMA_SIMULATED_INTERNAL_H

#include <cuda_runtime_api.h>

#include <functional>
#include <mutex>

#include "control.h"

namespace simulator {

extern simulated_counters counters;
extern thread_local int current_device;

// One API call: serialised, counted, and failed if the test says so.
struct Call {
    Call();
    std::lock_guard<std::recursive_mutex> lock;
    bool fails;
};

cudaError_t violation(const char *what);

// Work runs only when something waits for it, so a missing wait reads stale data.
cudaError_t enqueue(void *stream, std::function<void()> work);
void finish_stream(void *stream);
void finish_all_streams();

// Makes the current device's context, as the first call that needs one does.
cudaError_t use_context();

// Runs a piece of work, and returns the bytes of device memory that it moved.
int64_t count_traffic(const std::function<void()> &work);
// Calls the function with the start and length of every allocation's pages.
void for_each_mapping(const std::function<void(char *, size_t)> &function);

constexpr size_t card_bytes = size_t(2) << 30;
// On the current device.
size_t free_bytes();

bool on_device(const void *start, size_t bytes);
// Device memory is accessible only while queued work runs.
void open_memory();
void close_memory();
// Runs work with every other card's memory closed, as between cards that aren't peers.
void run_on_card(int device, const std::function<void()> &work);

} // namespace simulator

#endif
