/* What a back end is made to hold. The search, its method, its step rule and its layers each
 * declare their part; nothing else is allocated or computed. */
#ifndef MFCMA_BACKENDS_SHAPE_H
#define MFCMA_BACKENDS_SHAPE_H

#include <string.h>

#include "mfcma/detail/in_place.h"
#include "mfcma/group.h"
#include "passes/point_map.h"
#include "support/draws.h"
#include "support/machine.h"
#include "support/pool.h"

/* The back end's arrays, as columns of n numbers. The vectors come first. */
typedef int mfcma_array;
enum {
    MFCMA_MEAN_SHIFT, /* the sums over the directions: Δ = Y·u */
    MFCMA_SECOND_SUM, /* Y·v */
    MFCMA_SQUARE_SUM, /* (Z∘Z)·v, if the shape doesn't keep Y */
    MFCMA_MAGNITUDE,  /* Σ|y|, if it does */
    MFCMA_SUM_COUNT,
    MFCMA_MEAN = MFCMA_SUM_COUNT, /* m */
    MFCMA_DIAGONAL,               /* D */
    MFCMA_FIRST_PRIVATE_VECTOR,
    MFCMA_VECTOR_COUNT = MFCMA_FIRST_PRIVATE_VECTOR + 11,
    MFCMA_KEPT = MFCMA_VECTOR_COUNT, /* the kept points, as the objective sees them */
    MFCMA_ARCHIVE,                   /* A */
    MFCMA_DIRECTIONS,                /* Y, if the shape keeps it */
    /* The rest are for `rows` only. */
    MFCMA_POINTS, /* X */
    MFCMA_ORIGIN, /* the mean that they were drawn about, which may owe a step */
    MFCMA_FACTORS /* under draws rank-one, all of a point's signs, a byte each */
};

/* The kept points' places. The start has the first, and `keep` fills the others. */
enum { MFCMA_START = 0, MFCMA_KEPT_POINTS = 3 };

typedef struct mfcma_vector_use {
    const char *name;  /* NULL if nobody declared it */
    bool saved;        /* it carries state from one generation to the next */
    bool is_position;  /* like m, it needs doubles; every other array has the run's precision */
    int since_version; /* of the format; older checkpoints don't hold it */
} mfcma_vector_use;

/* Where a back end runs. The pool and the stream are the run's, and outlive the back end's work. */
typedef struct mfcma_hardware {
    mfcma_pool *pool;
    mfcma_simd simd;
    int device;
    bool tf32, has_stream;
    void *stream;
    const mfcma_span *spans; /* of a module, as in mfcma_module */
    int64_t span_count;
} mfcma_hardware;

typedef struct mfcma_shape {
    int64_t n;
    int precision;
    uint64_t seed;
    mfcma_draws draws;
    int64_t columns, first_columns; /* the archive's limit, and how many are reserved at first */
    int64_t most_points, most_directions; /* in one sampled range */
    int64_t share_points;                 /* at most, in a rank's share of a generation */
    int64_t generation_points;            /* and in all of it */
    /* Y can be read, and stored in the archive. Then a rank samples its whole share at once. */
    bool keeps_directions;
    mfcma_vector_use vector[MFCMA_VECTOR_COUNT];
    bool is_overfull; /* a vector found no place, so no search may be made with it */
    mfcma_point_map map;
    mfcma_hardware hardware;
    /* Only the lean back end reads these. It holds no vector, whatever is declared. */
    const struct mfcma_walker *walker;
    mfcma_group *group;   /* whose ranks each hold the whole of it */
    bool has_no_batch;    /* its user fetches each point's rows instead */
    bool start_varies;    /* x0 is given for each variable, so it takes memory */
    bool start_is_narrow; /* but only 16 bits */
} mfcma_shape;

static inline bool mfcma_holds(const mfcma_shape *shape, mfcma_array vector) {
    return shape->vector[vector].name != NULL;
}

static inline int mfcma_precision_of(const mfcma_shape *shape, mfcma_array array) {
    return array < MFCMA_VECTOR_COUNT && shape->vector[array].is_position ? 64 : shape->precision;
}

static inline void mfcma_declare_sum(mfcma_shape *shape, mfcma_array sum) {
    shape->vector[sum].name = "sum";
}

/* The private vector of that name, or else the first free place. The last place is never held: it
 * stands for no room. */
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
    const bool has_room = vector < MFCMA_VECTOR_COUNT - 1;
    shape->is_overfull |= !has_room;
    shape->vector[vector].name = has_room ? name : NULL;
    shape->vector[vector].saved = has_room && saved;
    return vector;
}

static inline mfcma_array mfcma_declare_position(mfcma_shape *shape, const char *name, bool saved) {
    const mfcma_array vector = mfcma_declare_vector(shape, name, saved);
    shape->vector[vector].is_position = true;
    return vector;
}

/* Of one element; 0 if it isn't held. */
static inline int mfcma_vector_bytes(const mfcma_shape *shape, mfcma_array vector) {
    return mfcma_holds(shape, vector) ? mfcma_precision_of(shape, vector) / 8 : 0;
}

/* Of one element of each. */
static inline int mfcma_all_vectors_bytes(const mfcma_shape *shape) {
    int bytes = 0;
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++)
        bytes += mfcma_vector_bytes(shape, vector);
    return bytes;
}

#endif
