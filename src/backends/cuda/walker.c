/* A lean search's stream and memory on the device. It needs neither cuBLAS nor cuRAND's host API.
 */
#include "backends/cuda/cuda.h"
#include "support/memory.h"

struct mfcma_session {
    int device;
    cudaStream_t stream, own_stream;
    cudaEvent_t hand_over;
    mfcma_cuda_memory memory;
};

static mfcma_status open_session(mfcma_hardware *hardware, mfcma_session **session,
                                 mfcma_error *error) {
    mfcma_session *self = *session = mfcma_allocate(1, sizeof *self);
    if (!self)
        return MFCMA_NO_MEMORY(error, "the cuda back end");
    self->device = hardware->device;
    ON_DEVICE(self->device);
    if (!hardware->has_stream)
        CUDA_TRY(cudaStreamCreateWithFlags(&self->own_stream, cudaStreamNonBlocking));
    hardware->stream = self->stream = hardware->has_stream ? hardware->stream : self->own_stream;
    CUDA_TRY(cudaEventCreateWithFlags(&self->hand_over, cudaEventDisableTiming));
    return MFCMA_OK;
}

static void close_session(mfcma_session *self) {
    int previous = -1;
    mfcma_select_device(self->device, &previous);
    mfcma_cuda_free(&self->memory);
    if (self->hand_over)
        cudaEventDestroy(self->hand_over);
    if (self->own_stream)
        cudaStreamDestroy(self->own_stream);
    mfcma_restore_device(&previous);
    mfcma_free(self);
}

static mfcma_status take(mfcma_session *self, bool is_pinned, double bytes, void **memory,
                         mfcma_error *error) {
    ON_DEVICE(self->device);
    self->memory.result = cudaSuccess;
    *memory = mfcma_cuda_take(&self->memory, is_pinned ? MFCMA_PINNED : MFCMA_ON_DEVICE, bytes);
    return mfcma_cuda_result(self->memory.result, "allocating the mean and a batch", error);
}

static void give_back(mfcma_session *self, void *memory) {
    int previous = -1;
    mfcma_select_device(self->device, &previous);
    mfcma_cuda_give_back(&self->memory, memory);
    mfcma_restore_device(&previous);
}

static mfcma_status copy_and_wait(mfcma_session *self, void *to, const void *from, size_t bytes,
                                  enum cudaMemcpyKind kind, mfcma_error *error) {
    ON_DEVICE(self->device);
    CUDA_TRY(cudaMemcpyAsync(to, from, bytes, kind, self->stream));
    CUDA_TRY(cudaStreamSynchronize(self->stream));
    return MFCMA_OK;
}

static mfcma_status copy(mfcma_session *self, void *to, const void *from, size_t bytes,
                         bool to_device, mfcma_error *error) {
    return copy_and_wait(self, to, from, bytes,
                         to_device ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost, error);
}

static mfcma_status copy_on_device(mfcma_session *self, void *to, const void *from, size_t bytes,
                                   mfcma_error *error) {
    return copy_and_wait(self, to, from, bytes, cudaMemcpyDeviceToDevice, error);
}

static mfcma_status copy_aside(mfcma_session *self, const void *from, size_t bytes,
                               mfcma_device_copy *made, mfcma_error *error) {
    return mfcma_copy_aside(self->device, self->stream, from, bytes, made, error);
}

static mfcma_status order_streams(mfcma_session *self, void *first, void *then,
                                  mfcma_error *error) {
    ON_DEVICE(self->device);
    CUDA_TRY(cudaEventRecord(self->hand_over, first));
    CUDA_TRY(cudaStreamWaitEvent(then, self->hand_over, 0));
    return MFCMA_OK;
}

static mfcma_status walk(const mfcma_hardware *hardware, const mfcma_walk *w, mfcma_error *error) {
    ON_DEVICE(hardware->device);
    CUDA_TRY(mfcma_launch_walk(w, hardware->stream));
    return MFCMA_OK;
}

static const mfcma_session_calls calls = {open_session, close_session,  take,       give_back,
                                          copy,         copy_on_device, copy_aside, order_streams};

const mfcma_walker mfcma_cuda_walker = {walk, &calls};
