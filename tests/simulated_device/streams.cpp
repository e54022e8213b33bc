// Streams are queues that run as late as possible. None waits for the default stream.
#include <algorithm>
#include <deque>
#include <map>
#include <memory>

#include "internal.h"

using namespace simulator;

namespace {

struct Work {
    std::function<void()> run;
    int device;
    bool is_wait = false;
};

struct Stream {
    std::deque<Work> queue;
    int64_t finished = 0;
    int device = 0;

    int64_t queued() const { return finished + int64_t(queue.size()); }

    void run_until(int64_t ticket) {
        while (finished < ticket) {
            const Work work = std::move(queue.front());
            queue.pop_front();
            finished++;
            const auto run = [&work] { run_on_card(work.device, work.run); };
            if (work.is_wait)
                work.run();
            else if (counters.watches_memory)
                counters.memory_bytes += count_traffic(run);
            else
                run();
        }
    }
};

struct Event {
    std::shared_ptr<Stream> stream;
    int64_t ticket = 0;
};

std::map<void *, std::shared_ptr<Stream>> streams = {{nullptr, std::make_shared<Stream>()}};

std::shared_ptr<Stream> find(void *handle) {
    const auto found = streams.find(reinterpret_cast<uintptr_t>(handle) <= 2 ? nullptr : handle);
    return found == streams.end() ? nullptr : found->second;
}

void wait_for(Stream &stream, int64_t ticket) {
    if (stream.finished >= ticket)
        return;
    open_memory();
    stream.run_until(ticket);
    close_memory();
}

// Like a real device, it reports a fault at the next wait.
cudaError_t host_waits_for(Stream &stream, int64_t ticket) {
    const int64_t violations = counters.violations;
    counters.host_waits++;
    wait_for(stream, ticket);
    return counters.violations == violations ? cudaSuccess : cudaErrorIllegalAddress;
}

} // namespace

cudaError_t simulator::enqueue(void *handle, std::function<void()> work) {
    const auto stream = find(handle);
    if (!stream || (stream != find(nullptr) && stream->device != current_device))
        return violation("work for a stream that is gone, or on another device");
    if (use_context() != cudaSuccess)
        return cudaErrorDevicesUnavailable;
    stream->queue.push_back({std::move(work), current_device});
    return cudaSuccess;
}

void simulator::finish_stream(void *stream) {
    wait_for(*find(stream), find(stream)->queued());
}

void simulator::finish_all_streams() {
    for (const auto &[handle, stream] : streams)
        finish_stream(handle);
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned) {
    const Call call;
    if (call.fails)
        return cudaErrorUnknown;
    const auto stream = std::make_shared<Stream>();
    stream->device = current_device;
    streams[stream.get()] = stream;
    counters.live_objects++;
    *pStream = reinterpret_cast<cudaStream_t>(stream.get());
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    const Call call;
    if (streams.count(stream) == 0)
        return violation("destroying a stream that is gone");
    finish_stream(stream);
    streams.erase(stream);
    counters.live_objects--;
    return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    const Call call;
    const auto found = find(stream);
    return call.fails ? cudaErrorUnknown
           : found    ? host_waits_for(*found, found->queued())
                      : violation("waiting for a stream that is gone");
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned) {
    const Call call;
    if (call.fails)
        return cudaErrorUnknown;
    *event = reinterpret_cast<cudaEvent_t>(new Event);
    counters.live_objects++;
    return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    const Call call;
    delete reinterpret_cast<Event *>(event);
    counters.live_objects--;
    return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    const Call call;
    const auto found = find(stream);
    if (call.fails || !found)
        return cudaErrorInvalidResourceHandle;
    *reinterpret_cast<Event *>(event) = {found, found->queued()};
    return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    const Call call;
    const Event &recorded = *reinterpret_cast<Event *>(event);
    if (call.fails || !recorded.stream)
        return call.fails ? cudaErrorUnknown : cudaSuccess;
    return host_waits_for(*recorded.stream, recorded.ticket);
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
    const Call call;
    const Event recorded = *reinterpret_cast<Event *>(event);
    counters.stream_waits++;
    if (call.fails || !recorded.stream)
        return call.fails ? cudaErrorUnknown : cudaSuccess;
    const cudaError_t result =
        enqueue(stream, [recorded] { recorded.stream->run_until(recorded.ticket); });
    if (result == cudaSuccess)
        find(stream)->queue.back().is_wait = true;
    return result;
}
