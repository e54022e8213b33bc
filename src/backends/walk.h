/* All that a back end does for method lean. A point is the mean plus a short list of weights over
 * the stream's signs, so one primitive makes candidates, moves the mean, and finds an old point. */
#ifndef MFCMA_BACKENDS_WALK_H
#define MFCMA_BACKENDS_WALK_H

#include "backends/shape.h"
#include "mfcma/mfcma.h"

/* A weight on the direction whose signs begin at this place in the stream. */
typedef struct mfcma_term {
    uint64_t position;
    double weight;
} mfcma_term;

/* Consecutive rows that are alike. They stand in for the n-vectors of scales and bounds. */
typedef struct mfcma_stretch {
    int64_t end;
    double scale, lower, upper, margin;
} mfcma_stretch;

/* So many fit among a kernel's arguments. */
enum { MFCMA_MOST_TERMS = 128 };

/* to ← from + scale∘Σ weight·z, and then folded into the box if it `folds`. */
typedef struct mfcma_walk {
    mfcma_range rows;
    const void *from; /* both begin at the first of the rows, and may be the same */
    void *to;
    const mfcma_stretch *stretches; /* these three are in the back end's memory */
    int64_t stretch_count;
    uint64_t seed;
    int precision, count;
    bool folds;
    mfcma_term term[MFCMA_MOST_TERMS];
} mfcma_walk;

MFCMA_SHARED const mfcma_stretch *mfcma_stretch_of(const mfcma_stretch *stretches, int64_t count,
                                                   int64_t row) {
    while (count > 1) {
        const int64_t half = count / 2;
        const bool is_later = stretches[half - 1].end <= row;
        stretches += is_later ? half : 0;
        count = is_later ? count - half : half;
    }
    return stretches;
}

/* Device memory that outlives its back end. */
typedef struct mfcma_device_copy {
    void *memory;
    int device;
    void (*release)(const struct mfcma_device_copy *copy);
} mfcma_device_copy;

/* A stream and memory on a device. */
typedef struct mfcma_session mfcma_session;
typedef struct mfcma_session_calls {
    /* Sets the hardware's stream. The caller closes *session, even after a failure. */
    mfcma_status (*open)(mfcma_hardware *hardware, mfcma_session **session, mfcma_error *error);
    void (*close)(mfcma_session *session);
    /* It is freed with the session. */
    mfcma_status (*take)(mfcma_session *session, bool is_pinned, double bytes, void **memory,
                         mfcma_error *error);
    /* Between pinned memory and the device's. It waits for the stream. */
    mfcma_status (*copy)(mfcma_session *session, void *to, const void *from, size_t bytes,
                         bool to_device, mfcma_error *error);
    mfcma_status (*copy_aside)(mfcma_session *session, const void *from, size_t bytes,
                               mfcma_device_copy *copy, mfcma_error *error);
    mfcma_status (*order_streams)(mfcma_session *session, void *first, void *then,
                                  mfcma_error *error);
} mfcma_session_calls;

typedef struct mfcma_walker {
    /* On a device, it only queues the work. */
    mfcma_status (*walk)(const mfcma_hardware *hardware, const mfcma_walk *walk,
                         mfcma_error *error);
    const mfcma_session_calls *device; /* NULL on the host */
} mfcma_walker;

#endif
