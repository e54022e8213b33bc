/* The seam between the methods and the places where the matrices live. A population is
 *
 *     Y = A·(c∘W) + s·D∘Z        X = box(m + σ·Y)
 *
 * A is the n×k archive. Each column of Y is a direction; it gives one point, or with mirroring the
 * two points m ± σy, next to each other. The step-size rule's extra points m + a·P follow them.
 *
 * One fill of the normal stream serves a generation. Direction j takes the values from
 * offset + j·mfcma_normals_per_direction() on: first its column of W, then its column of Z. */
#ifndef MFCMA_BACKENDS_BACKEND_H
#define MFCMA_BACKENDS_BACKEND_H

#include "backends/coordinate.h"
#include "mfcma/mfcma.h"
#include "support/machine.h"
#include "support/pool.h"

enum { MFCMA_MAX_EXTRAS = 2, MFCMA_NORMALS_ALIGNMENT = 32 };

typedef struct mfcma_shape {
    int64_t n;
    int64_t columns;                     /* the archive's capacity */
    int64_t all_directions;              /* of the whole population */
    int64_t first_direction, directions; /* the slice that this back end draws */
    bool mirrored, bounded;
    int precision;
    uint64_t seed;
    mfcma_pool *pool;
    mfcma_simd simd;
    int device;
    bool tf32, has_stream;
    void *stream;
} mfcma_shape;

static inline int64_t mfcma_weight_rows(const mfcma_shape *shape) {
    return mfcma_round_up(shape->columns, MFCMA_NORMALS_ALIGNMENT);
}

static inline int64_t mfcma_normals_per_direction(const mfcma_shape *shape) {
    return mfcma_weight_rows(shape) + mfcma_round_up(shape->n, MFCMA_NORMALS_ALIGNMENT);
}

static inline uint64_t mfcma_normals_per_generation(const mfcma_shape *shape) {
    return (uint64_t)mfcma_normals_per_direction(shape) * (uint64_t)shape->all_directions;
}

/* Where this back end's direction j starts in the stream. */
static inline uint64_t mfcma_stream_position(const mfcma_shape *shape, uint64_t offset, int64_t j) {
    return offset +
           (uint64_t)(shape->first_direction + j) * (uint64_t)mfcma_normals_per_direction(shape);
}

/* The points that come from directions. */
static inline int64_t mfcma_sampled_points(const mfcma_shape *shape) {
    return shape->directions * (shape->mirrored ? 2 : 1);
}

typedef struct mfcma_sampling {
    uint64_t stream_offset;
    int64_t filled;               /* k: the columns in use, from column 0 */
    const double *column_weights; /* c */
    double isotropic_scale;       /* s */
    double sigma;
    int extras;
    double extra_steps[MFCMA_MAX_EXTRAS]; /* a */
} mfcma_sampling;

static inline int mfcma_vectors_in_use(const mfcma_shape *shape) {
    return shape->bounded ? MFCMA_VECTOR_COUNT : MFCMA_LOWER;
}

typedef enum mfcma_stage {
    MFCMA_STAGE_FILL,
    MFCMA_STAGE_GEMM,
    MFCMA_STAGE_PLACE,
    MFCMA_STAGE_TRANSFER,
    MFCMA_STAGE_OBJECTIVE, /* waiting for one on the device */
    MFCMA_STAGE_UPDATE,
    MFCMA_STAGE_COUNT
} mfcma_stage;

typedef struct mfcma_footprint {
    double host, device; /* bytes */
} mfcma_footprint;

typedef struct mfcma_backend mfcma_backend;

typedef struct mfcma_backend_ops {
    const char *name;
    mfcma_footprint (*footprint)(const mfcma_shape *shape);
    /* Every array starts as zeros. Nothing is allocated later. */
    mfcma_status (*create)(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error);
    void (*destroy)(mfcma_backend *backend);

    /* Draws the population. It changes no state, so it can be repeated. */
    mfcma_status (*sample)(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_error *error);
    /* Fills in where the last sample's points are, and how many. */
    mfcma_status (*view)(mfcma_backend *backend, bool on_device, mfcma_batch *batch,
                         mfcma_error *error);
    /* Computes a point of the last sample again, into MFCMA_BEST: users may have written on X. */
    mfcma_status (*keep_best)(mfcma_backend *backend, int64_t point, mfcma_error *error);
    /* One pass over the last sample for MEAN_SHIFT, MAGNITUDE and SECOND_SUM. */
    mfcma_status (*sum)(mfcma_backend *backend, const double *u, const double *v,
                        mfcma_error *error);
    /* Applies mfcma_advance_at. The host's copy of Δ lasts until the next sum. */
    mfcma_status (*advance)(mfcma_backend *backend, const mfcma_advance *advance,
                            mfcma_survey *survey, const double **mean_shift, mfcma_error *error);
    /* Applies mfcma_adapt_coordinate. */
    mfcma_status (*adapt_diagonal)(mfcma_backend *backend, const mfcma_diagonal_update *update,
                                   mfcma_error *error);
    /* Copies unmirrored directions into consecutive columns of the archive. */
    mfcma_status (*store)(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error);
    mfcma_status (*scale_archive)(mfcma_backend *backend, double factor, mfcma_error *error);

    /* Whole columns, packed as doubles. */
    mfcma_status (*read)(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                         int64_t count, double *values, mfcma_error *error);
    mfcma_status (*write)(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                          int64_t count, const double *values, mfcma_error *error);

    /* Only a back end with a device has these two. */
    mfcma_status (*fetch_fitness)(mfcma_backend *backend, const void *on_device, int precision,
                                  int64_t count, double *fitness, mfcma_error *error);
    mfcma_status (*order_streams)(mfcma_backend *backend, void *first, void *then,
                                  mfcma_error *error);
} mfcma_backend_ops;

/* The first member of every back end. */
struct mfcma_backend {
    const mfcma_backend_ops *ops;
    mfcma_shape shape;
    mfcma_sampling sampling; /* of the last sample */
    double *device_fitness;  /* where a device objective writes; NULL without a device */
    bool timed;              /* whether stage_seconds is kept, at some cost */
    double stage_seconds[MFCMA_STAGE_COUNT];
};

extern const mfcma_backend_ops mfcma_reference_backend, mfcma_cpu_backend;

#endif
