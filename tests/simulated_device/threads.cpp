// A block's threads are fibers. Each warp runs as far as it can before the next starts, so a
// missing barrier shows.
#include "threads.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "fiber.h"
#include "internal.h"

uint3 threadIdx, blockIdx;
dim3 blockDim, gridDim;

namespace {

constexpr int warp_size = 32, most_threads = 1024;
constexpr size_t stack_size = 65536 + 320; // the excess spreads the stacks over the cache's sets

enum class State { ready, at_shuffle, at_barrier, finished };

struct Fiber {
    Context context;
    double offered, received;
    State state;
    int distance;
};

alignas(64) char stacks[most_threads][stack_size];
Fiber fibers[most_threads];
Context scheduler;
const std::function<void()> *running_kernel;
bool reversed;

void pause_at(State state) {
    Fiber &self = fibers[threadIdx.x];
    self.state = state;
    switch_context(self.context, scheduler);
}

void start_thread() {
    (*running_kernel)();
    pause_at(State::finished);
}

template <class Integer>
Integer in_order(Integer i, Integer count) {
    return reversed ? count - 1 - i : i;
}

int count_in(State state, int first, int end) {
    return int(std::count_if(fibers + first, fibers + end,
                             [=](const Fiber &fiber) { return fiber.state == state; }));
}

// Until every lane has finished or stands at a barrier.
bool run_warp(int first, int end) {
    for (;;) {
        for (int i = 0; i < end - first; i++) {
            threadIdx.x = unsigned(first + in_order(i, end - first));
            if (fibers[threadIdx.x].state == State::ready)
                switch_context(scheduler, fibers[threadIdx.x].context);
        }
        const int shuffling = count_in(State::at_shuffle, first, end);
        if (shuffling != warp_size)
            return shuffling == 0;
        for (int lane = first; lane < end; lane++) {
            const int source = lane + fibers[lane].distance;
            fibers[lane].received = fibers[source < end ? source : lane].offered;
            fibers[lane].state = State::ready;
        }
    }
}

bool run_block(int threads) {
    const int warps = (threads + warp_size - 1) / warp_size;
    for (int i = 0; i < threads; i++)
        make_context(fibers[i].context, stacks[i], stack_size, start_thread);
    do {
        for (int i = 0; i < threads; i++)
            fibers[i].state = State::ready;
        for (int i = 0; i < warps; i++) {
            const int first = in_order(i, warps) * warp_size;
            if (!run_warp(first, std::min(threads, first + warp_size)))
                return false;
        }
    } while (count_in(State::at_barrier, 0, threads) == threads);
    return count_in(State::finished, 0, threads) == threads;
}

void run_grid(const std::function<void()> &kernel, dim3 grid, int threads) {
    const char *order = std::getenv("MFCMA_SIMULATED_ORDER");
    reversed = order && std::strcmp(order, "reverse") == 0;
    running_kernel = &kernel;
    gridDim = grid;
    blockDim = dim3(unsigned(threads));
    for (unsigned y = 0; y < grid.y; y++)
        for (unsigned x = 0; x < grid.x; x++) {
            blockIdx = {in_order(x, grid.x), in_order(y, grid.y), 0};
            if (!run_block(threads)) {
                simulator::violation("threads diverge at a barrier or a shuffle");
                return;
            }
        }
}

} // namespace

void __syncthreads() {
    pause_at(State::at_barrier);
}

double __shfl_down_sync(unsigned, double value, int distance) {
    Fiber &self = fibers[threadIdx.x];
    self.offered = value;
    self.distance = distance;
    pause_at(State::at_shuffle);
    return self.received;
}

cudaError_t simulator::launch(std::function<void()> kernel, dim3 grid, int threads, void *stream) {
    const Call call;
    if (call.fails)
        return cudaErrorLaunchFailure;
    if (grid.x < 1 || grid.x > 0x7FFFFFFF || grid.y < 1 || grid.y > 65535 || grid.z != 1 ||
        threads < 1 || threads > most_threads)
        return violation("a launch's grid or block is out of range");
    if (counters.old_driver)
        return cudaErrorUnsupportedPtxVersion;
    counters.launches++;
    return enqueue(
        stream, [kernel = std::move(kernel), grid, threads] { run_grid(kernel, grid, threads); });
}
