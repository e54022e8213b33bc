/* The back end of method lean, on any other's walker. It holds the mean, in the run's precision,
 * and one batch. The mean's steps are kept as weights over the stream, back to the best point.
 *
 * A step is taken only when the next points are made. Until then the last generation's points can
 * be made again bit for bit; an older one is found by taking steps off, which rounds. */
#ifndef MFCMA_BACKENDS_LEAN_LEAN_H
#define MFCMA_BACKENDS_LEAN_LEAN_H

#include "backends/backend.h"
#include "files/stream.h"
#include "support/error.h"
#include "support/memory.h"

/* Rows that pass between the host and the walker at once. */
enum { MFCMA_LEAN_WINDOW = 1 << 16 };

/* In place of a point's number. */
enum { MFCMA_LEAN_BEST = -1, MFCMA_LEAN_MEAN = -2 };

typedef struct mfcma_lean {
    mfcma_backend base;
    mfcma_arena arena;
    mfcma_session *session; /* NULL on the host */

    /* In the walker's memory; and for each but the mean, a place on the host, or the same. */
    void *mean, *points, *window, *stretches_there;
    void *host_points, *host_window, *host_fitness;
    double *scratch;
    int64_t fitness_width;

    mfcma_stretch *stretches;
    int64_t stretch_count, stretch_room;
    double extent, least_scale; /* of the first mean and σ; of the variables that aren't fixed */

    mfcma_term *steps;
    int64_t step_count, step_room;
    int64_t taken;     /* the steps that the mean holds; the rest wait */
    int64_t newest;    /* the first step of the generation being learned from */
    mfcma_term best;   /* what the best point adds to the mean as it was before all these steps */
    int64_t best_slot; /* the point that shows the best instead, for a recheck; or −1 */
    bool is_placed;    /* the batch holds the points that are being asked for */
} mfcma_lean;

extern const mfcma_backend_ops mfcma_lean_backend;

/* NULL for another back end. */
static inline mfcma_lean *mfcma_as_lean(mfcma_backend *backend) {
    return backend->shape.walker ? (mfcma_lean *)backend : NULL;
}

static inline size_t mfcma_lean_bytes(const mfcma_lean *self, int64_t rows) {
    return (size_t)rows * (size_t)self->base.shape.precision / 8;
}

/* storage.c */
mfcma_footprint mfcma_lean_footprint(const mfcma_shape *shape);
mfcma_status mfcma_lean_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error);
void mfcma_lean_destroy(mfcma_backend *backend);
mfcma_status mfcma_lean_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error);
/* Memory of the walker's, or on the host for it to copy from and to. */
mfcma_status mfcma_lean_take(mfcma_lean *self, bool is_on_host, double bytes, void **memory,
                             mfcma_error *error);
mfcma_status mfcma_lean_copy(mfcma_lean *self, void *to, const void *from, size_t bytes,
                             bool to_walker, mfcma_error *error);
/* Rows come in order, and join the last stretch if they are like it. */
mfcma_status mfcma_lean_add_stretch(mfcma_lean *self, mfcma_stretch stretch, mfcma_error *error);
/* Gives the walker the stretches, once they are all there. */
mfcma_status mfcma_lean_send_stretches(mfcma_lean *self, mfcma_error *error);
/* Up to a window of the mean's rows, from or to the host's window. */
mfcma_status mfcma_lean_copy_mean(mfcma_lean *self, mfcma_range rows, bool to_walker,
                                  mfcma_error *error);

/* points.c */
/* Moves the mean by the steps that wait, unless the generation repeats the last mean. */
mfcma_status mfcma_lean_take_steps(mfcma_lean *self, mfcma_error *error);
/* Returns the mean to where it was in the best point's generation. */
mfcma_status mfcma_lean_go_back(mfcma_lean *self, mfcma_error *error);
/* What a point of the generation adds to the mean. */
mfcma_term mfcma_lean_term_of(const mfcma_lean *self, int64_t point);
/* Some rows of a point of the generation, or of the best or the mean, into the walker's memory. */
mfcma_status mfcma_lean_place(mfcma_lean *self, int64_t point, mfcma_range rows, void *to,
                              mfcma_error *error);
/* The same into the host's, in either precision. */
mfcma_status mfcma_lean_fetch(mfcma_lean *self, int64_t point, mfcma_range rows, int precision,
                              void *to, mfcma_error *error);

/* transfer.c */
mfcma_status mfcma_transfer_lean(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error);

#endif
