/* All that a back end does for method lean. The mean is the start plus a displacement in whole
 * units, and a step is a short list of whole weights over the stream's signs. So one primitive
 * makes candidates, moves the mean, and takes steps off again exactly to find an old point. */
#ifndef MFCMA_BACKENDS_WALK_H
#define MFCMA_BACKENDS_WALK_H

#include "backends/shape.h"
#include "mfcma/mfcma.h"

/* A weight on the direction whose signs begin at this place in the stream. */
typedef struct mfcma_term {
    uint64_t position;
    int64_t weight;
} mfcma_term;

/* Consecutive rows that are alike. They stand in for the n-vectors of scales and bounds, and for
 * a start that isn't held. */
typedef struct mfcma_stretch {
    int64_t end;
    double scale, lower, upper, margin;
    double centre, radius;
} mfcma_stretch;

/* So many fit among a kernel's arguments. */
enum { MFCMA_MOST_TERMS = 128 };

/* Checkpoints hold these numbers. */
typedef enum mfcma_start_kind {
    MFCMA_START_BY_STRETCH, /* x0 = centre + radius·mfcma_scatter() */
    MFCMA_START_BFLOAT16,
    MFCMA_START_FLOAT16,
    MFCMA_START_REAL /* in the run's precision */
} mfcma_start_kind;

/* d = from + Σ weight·z, in whole numbers as wide as the precision. Unless `to_bits` is 0, that is
 * all, and d goes to `to`. Else a point does:
 *
 *     x = fold(unfold(x0) + scale·(unit·(d & mask) + sigma·z)),
 *
 * or x0 itself where nothing is added to it. In a walk to 16 bits, the even rows of `to` are
 * aligned to 4 bytes. */
typedef struct mfcma_walk {
    mfcma_range rows;
    const void *from, *start; /* these and `to` begin at the first of the rows; NULL for none */
    void *to;                 /* may be `from` */
    const mfcma_stretch *stretches; /* all four are in the back end's memory */
    int64_t stretch_count, mask;
    uint64_t seed, position; /* of σ's signs */
    double unit, sigma;      /* the unit is a power of two */
    int precision, from_bits, to_bits, count;
    mfcma_start_kind start_kind;
    bool folds;
    mfcma_term term[MFCMA_MOST_TERMS];
} mfcma_walk;

MFCMA_SHARED int64_t mfcma_whole_at(const void *array, int bits, int64_t i) {
    return bits == 16   ? ((const int16_t *)array)[i]
           : bits == 32 ? ((const int32_t *)array)[i]
                        : ((const int64_t *)array)[i];
}

MFCMA_SHARED void mfcma_set_whole(void *array, int bits, int64_t i, int64_t value) {
    if (bits == 16)
        ((int16_t *)array)[i] = (int16_t)value;
    else if (bits == 32)
        ((int32_t *)array)[i] = (int32_t)value;
    else
        ((int64_t *)array)[i] = value;
}

/* A 16-bit number's value. No subnormal takes part in arithmetic, where it might be flushed. */
MFCMA_SHARED float mfcma_widen(mfcma_start_kind kind, uint32_t half) {
    const uint32_t size = half & 0x7FFF,
                   bits = kind == MFCMA_START_BFLOAT16 ? half << 16 : (size << 13) + (112U << 23);
    float x = 0;
    memcpy(&x, &bits, sizeof x);
    if (kind == MFCMA_START_BFLOAT16)
        return x;
    x = size < 0x400 ? (float)(int32_t)size * (1 / 16777216.0F) : x;
    return half == size ? x : -x;
}

/* Evenly spread from −1 to 1, and cheap enough to compute for every point: Wellons's lowbias32. */
MFCMA_SHARED float mfcma_scatter(uint64_t seed, uint32_t row) {
    uint32_t h = row + (uint32_t)(seed * 0x9E3779B97F4A7C15U >> 32);
    h = (h ^ h >> 16) * 0x7FEB352DU;
    h = (h ^ h >> 15) * 0x846CA68BU;
    return (float)(int32_t)h * (1 / 2147483648.0F);
}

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
    /* It is freed with the session, unless it is given back. */
    mfcma_status (*take)(mfcma_session *session, bool is_pinned, double bytes, void **memory,
                         mfcma_error *error);
    void (*give_back)(mfcma_session *session, void *memory);
    /* Between pinned memory and the device's. It waits for the stream. */
    mfcma_status (*copy)(mfcma_session *session, void *to, const void *from, size_t bytes,
                         bool to_device, mfcma_error *error);
    /* It waits too. */
    mfcma_status (*copy_on_device)(mfcma_session *session, void *to, const void *from, size_t bytes,
                                   mfcma_error *error);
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
