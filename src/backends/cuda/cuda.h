/* The cuda back end: cuRAND, cuBLAS and our kernels on one stream. */
#ifndef MFCMA_BACKENDS_CUDA_CUDA_H
#define MFCMA_BACKENDS_CUDA_CUDA_H

#include "device/runtime.h"
#include "generation.h"

/* The rows whose squares the device holds at once. */
enum { MFCMA_SQUARED_ROWS = 1 << 16 };

typedef struct mfcma_cuda_state {
    mfcma_backend base;
    mfcma_device_arrays arrays;
    double *scratch; /* for objectives */
    double *squares, *square_weights;
    mfcma_cuda_memory memory, archive_memory;

    cudaStream_t stream, own_stream;
    cublasHandle_t blas;
    curandGenerator_t generator;
    uint64_t generator_position;
    uint64_t filled_position; /* of the normals in memory */
    int64_t filled_directions;
    cudaEvent_t staging_free, hand_over;
    int64_t waiting_best; /* a point to keep with the next sums, which saves a launch; else −1 */
    double stage_start;

    /* Pinned. Each is rewritten only after a wait that covers its last copy. */
    struct {
        void *column_weights, *direction_weights, *fitness;
        int64_t *selected;
        double *totals, *square_weights;
        void *path;    /* the steps on their way down, and then p_c on its way up */
        void *staging; /* staging_columns columns of any array */
        void *points;  /* only once a host objective asks */
    } host;
    int64_t staging_columns, fitness_width;
} mfcma_cuda_state;

static inline size_t mfcma_element_bytes(const mfcma_cuda_state *self) {
    return (size_t)self->arrays.precision / 8;
}

static inline void *mfcma_kept_point(const mfcma_cuda_state *self, int place) {
    return (char *)self->arrays.kept +
           (size_t)(place * self->arrays.stride) * mfcma_element_bytes(self);
}

extern const mfcma_backend_ops mfcma_cuda_backend;
extern const mfcma_walker mfcma_cuda_walker;

/* storage.c */
mfcma_footprint mfcma_cuda_footprint(const mfcma_shape *shape);
mfcma_status mfcma_cuda_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error);
void mfcma_cuda_destroy(mfcma_backend *backend);
mfcma_status mfcma_cuda_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error);
mfcma_status mfcma_cuda_reserve(mfcma_backend *backend, int64_t columns, mfcma_error *error);

/* generation.c */
/* Draws the normals of some directions of the generation that starts at the offset. */
mfcma_status mfcma_cuda_fill(mfcma_cuda_state *self, uint64_t stream_offset, mfcma_range drawn,
                             mfcma_error *error);

/* Launches what `waiting_best` asks for, if no sums have. */
mfcma_status mfcma_cuda_flush_best(mfcma_cuda_state *self, mfcma_error *error);

/* path.c */
cudaError_t mfcma_queue_way_down(mfcma_cuda_state *self, const mfcma_cumulation *cumulation);
mfcma_status mfcma_cuda_cumulate(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                                 mfcma_range next_directions, mfcma_error *error);

/* transfers.c */
/* A stage is an NVTX range. A timed back end also waits for the stream at both its ends. */
cudaError_t mfcma_begin_stage(mfcma_cuda_state *self, const char *name);
cudaError_t mfcma_end_stage(mfcma_cuda_state *self, mfcma_stage stage);
cudaError_t mfcma_queue_copy(mfcma_cuda_state *self, void *to, const void *from, size_t bytes,
                             enum cudaMemcpyKind kind);
void mfcma_narrow(int precision, void *to, const double *from, int64_t count);
mfcma_status mfcma_cuda_view(mfcma_backend *backend, mfcma_range points,
                             const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                             mfcma_error *error);
mfcma_status mfcma_cuda_read(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                             int64_t count, double *values, mfcma_error *error);
mfcma_status mfcma_cuda_write(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                              int64_t count, const double *values, mfcma_error *error);
mfcma_status mfcma_cuda_add_archive_squares(mfcma_backend *backend, const mfcma_sampling *sampling,
                                            double *values, mfcma_error *error);
mfcma_status mfcma_copy_aside(int device, cudaStream_t stream, const void *from, size_t bytes,
                              mfcma_device_copy *copy, mfcma_error *error);
mfcma_status mfcma_cuda_copy_points(mfcma_backend *backend, mfcma_range points,
                                    mfcma_device_copy *copy, mfcma_error *error);
mfcma_status mfcma_cuda_fetch_fitness(mfcma_backend *backend, const void *on_device, int precision,
                                      int64_t count, double *fitness, mfcma_error *error);
mfcma_status mfcma_cuda_order_streams(mfcma_backend *backend, void *first, void *then,
                                      mfcma_error *error);

#endif
