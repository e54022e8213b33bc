/* What a back end is made to hold. The search, its method, its step rule and its layers each
 * declare their part; nothing else is allocated or computed. */
#ifndef MFCMA_BACKENDS_SHAPE_H
#define MFCMA_BACKENDS_SHAPE_H

#include <string.h>

#include "passes/point_map.h"
#include "support/machine.h"
#include "support/pool.h"

/* The back end's arrays, as columns of n numbers. The vectors come first, and hold doubles. */
typedef int mfcma_array;
enum {
    MFCMA_MEAN_SHIFT, /* the sums over the directions: Δ = Y·u */
    MFCMA_SECOND_SUM, /* Y·v */
    MFCMA_SQUARE_SUM, /* (Z∘Z)·v */
    MFCMA_MAGNITUDE,  /* Σ|y| */
    MFCMA_SUM_COUNT,
    MFCMA_MEAN = MFCMA_SUM_COUNT, /* m */
    MFCMA_DIAGONAL,               /* D */
    MFCMA_FIRST_PRIVATE_VECTOR,
    MFCMA_VECTOR_COUNT = MFCMA_FIRST_PRIVATE_VECTOR + 10,
    MFCMA_BEST = MFCMA_VECTOR_COUNT, /* from here on in the run's precision */
    MFCMA_ARCHIVE,                   /* A */
    MFCMA_DIRECTIONS                 /* Y, if the shape keeps it */
};

typedef struct mfcma_vector_use {
    const char *name; /* NULL if nobody declared it */
    bool saved;       /* it carries state from one generation to the next */
} mfcma_vector_use;

/* Where a back end runs. The pool and the stream are the run's, and outlive the back end's work. */
typedef struct mfcma_hardware {
    mfcma_pool *pool;
    mfcma_simd simd;
    int device;
    bool tf32, has_stream;
    void *stream;
} mfcma_hardware;

typedef struct mfcma_shape {
    int64_t n;
    int precision;
    uint64_t seed;
    int64_t columns;                      /* the archive's capacity */
    int64_t most_points, most_directions; /* in one sampled range */
    bool keeps_directions;                /* Y can be read, and stored in the archive */
    mfcma_vector_use vector[MFCMA_VECTOR_COUNT];
    mfcma_point_map map;
    mfcma_hardware hardware;
} mfcma_shape;

static inline bool mfcma_holds(const mfcma_shape *shape, mfcma_array vector) {
    return shape->vector[vector].name != NULL;
}

static inline void mfcma_declare_sum(mfcma_shape *shape, mfcma_array sum) {
    shape->vector[sum].name = "sum";
}

/* The private vector of that name, or else the first free place. */
static inline mfcma_array mfcma_vector_named(const mfcma_shape *shape, const char *name) {
    mfcma_array vector = MFCMA_FIRST_PRIVATE_VECTOR;
    while (vector < MFCMA_VECTOR_COUNT - 1 && mfcma_holds(shape, vector) &&
           strcmp(shape->vector[vector].name, name) != 0)
        vector++;
    return vector;
}

/* `name` is a literal that no other part uses. */
static inline mfcma_array mfcma_declare_vector(mfcma_shape *shape, const char *name, bool saved) {
    const mfcma_array vector = mfcma_vector_named(shape, name);
    shape->vector[vector].name = name;
    shape->vector[vector].saved = saved;
    return vector;
}

static inline int mfcma_vectors_held(const mfcma_shape *shape) {
    int count = 0;
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        count += mfcma_holds(shape, vector);
    return count;
}

#endif
