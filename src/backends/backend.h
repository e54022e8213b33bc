/* The seam between the search and the places where the matrices live. A population is
 *
 *     Y = A·(c∘W) + s·D∘Z        X = map(m ± σ·Y)
 *
 * A is the n×k archive, and each column of Y is a direction. Direction j takes the normal stream's
 * values from offset + j·mfcma_normals_per_direction() on: first its column of W, then its column
 * of Z. So any range of a generation can be drawn alone, and drawn again. Coarse values and signs
 * are packed into the stream's raw words instead, as support/draws.h says; W is always normal.
 *
 * Points and directions are always numbered within the whole generation. After a failed call, the
 * arrays may be half updated. */
#ifndef MFCMA_BACKENDS_BACKEND_H
#define MFCMA_BACKENDS_BACKEND_H

#include "backends/layout.h"
#include "backends/shape.h"
#include "backends/walk.h"
#include "files/stream.h"
#include "mfcma/mfcma.h"
#include "passes/pass.h"

enum { MFCMA_NORMALS_ALIGNMENT = 32, MFCMA_MOST_PASSES = 10, MFCMA_DEVICE_SCRATCH = 4096 };

static inline int64_t mfcma_weight_rows(const mfcma_shape *shape) {
    return mfcma_round_up(shape->columns, MFCMA_NORMALS_ALIGNMENT);
}

static inline int64_t mfcma_normals_per_direction(const mfcma_shape *shape) {
    const int64_t values = mfcma_divide_up(shape->n * mfcma_bits_per_draw(shape->draws), 32);
    return mfcma_weight_rows(shape) + mfcma_round_up(values, MFCMA_NORMALS_ALIGNMENT);
}

/* Where direction j starts in the stream. The next generation starts after the last one. */
static inline uint64_t mfcma_stream_position(const mfcma_shape *shape, uint64_t offset, int64_t j) {
    return offset + (uint64_t)j * (uint64_t)mfcma_normals_per_direction(shape);
}

/* The point map(base + step·vector). The base is a position. */
typedef struct mfcma_extra_point {
    mfcma_array base;
    double step;
    mfcma_array vector;
} mfcma_extra_point;

/* All that decides a generation's points, besides the back end's arrays. */
typedef struct mfcma_sampling {
    uint64_t stream_offset;
    mfcma_layout layout;
    mfcma_range share;            /* this rank's points */
    int64_t filled;               /* k: the columns in use, from column 0 */
    const double *column_weights; /* c; the caller's, and valid until the generation ends */
    double isotropic_scale;       /* s */
    double sigma;
    mfcma_extra_point extra[MFCMA_MAX_EXTRAS];
    mfcma_hops hops;
    bool mean_waits; /* lean: it stays where the last generation had it, and takes its step later */
} mfcma_sampling;

/* What a candidate's direction is multiplied by. */
MFCMA_SHARED double mfcma_step_of(const mfcma_sampling *sampling, int64_t point) {
    return point < sampling->hops.count                     ? 0
           : mfcma_is_mirror_image(sampling->layout, point) ? -sampling->sigma
                                                            : sampling->sigma;
}

/* For each weighted sum that the shape declares, a weight for every direction of the generation; or
 * NULL, to leave that sum out this time. */
typedef struct mfcma_sum_weights {
    const double *of[MFCMA_MAGNITUDE];
} mfcma_sum_weights;

/* The sums that these weights call for, and their count. */
static inline int mfcma_list_sums(const mfcma_shape *shape, const mfcma_sum_weights *weights,
                                  mfcma_array sums[MFCMA_SUM_COUNT]) {
    int count = 0;
    for (mfcma_array sum = 0; sum < MFCMA_SUM_COUNT; sum++)
        if (mfcma_holds(shape, sum) && (sum == MFCMA_MAGNITUDE || weights->of[sum]))
            sums[count++] = sum;
    return count;
}

/* Passes to run in order. They stay their owners', who read the totals afterwards. */
typedef struct mfcma_pass_list {
    int count;
    mfcma_pass *pass[MFCMA_MOST_PASSES];
    const void *evolution_path; /* p_c, on the host */
    /* The archive's column that holds the same numbers, in the same precision, for a device to
     * read; if negative, p_c counts for nothing in these passes. */
    int64_t path_column;
    /* If not NULL, `cumulate` follows with this, so a device can fetch its rows in the same wait.
     */
    const struct mfcma_cumulation *then;
    bool is_overfull; /* a pass found no place, so the list may not be run */
} mfcma_pass_list;

static inline void mfcma_add_pass(mfcma_pass_list *list, mfcma_pass *pass) {
    list->is_overfull |= list->count == MFCMA_MOST_PASSES;
    if (!list->is_overfull)
        list->pass[list->count++] = pass;
}

static inline int mfcma_count_totals(const mfcma_pass_list *list) {
    int count = 0;
    for (int i = 0; i < list->count; i++)
        count += mfcma_totals_of(list->pass[i]->kind);
    return count;
}

/* The host's update of p_c. For some rows, `update` reads the source and writes a copy of the new
 * p_c. Both start at the first of those rows, have the run's precision, and may be the same memory.
 */
typedef struct mfcma_cumulation {
    void (*update)(void *context, mfcma_range rows, const void *shift, void *copy);
    void *context;
    mfcma_array source; /* Δ, or a sum of several */
    int64_t column;     /* of the archive, that takes the copy; negative for none */
} mfcma_cumulation;

/* A kept point, shown bit for bit in place of a drawn one. */
typedef struct mfcma_stand_in {
    int place;        /* −1: the drawn point stays */
    int64_t variable; /* is set to the value; −1: none */
    double value;
} mfcma_stand_in;

/* Where a search begins, in one coordinate. */
typedef struct mfcma_start {
    double x, sigma;     /* sigma is 0 for a fixed variable */
    double lower, upper; /* rounded inwards to the precision; for an integer, half a unit wider */
    bool is_integer;
    double centre, radius; /* with no x0, any x so near the centre would do; else the radius is 0 */
} mfcma_start;

typedef struct mfcma_starts {
    mfcma_start (*at)(const void *context, int64_t restart, int64_t i);
    void *context; /* outlives the search */
    int64_t restart;
    /* Comes before `at` is asked for these rows, by a back end's `start`. */
    mfcma_status (*load)(void *context, mfcma_range rows, mfcma_error *error);
    bool are_alike;        /* every variable has the same options, though x may be drawn for each */
    const int64_t *shapes; /* for `start` too: each matrix's rows and columns, if they are known */
    int64_t matrix_count;
    /* For `start` too, from a module that lends its weights; else NULL. If the loan has x0, its
     * rows differ from `alike` only in x. */
    mfcma_status (*borrow)(void *context, int64_t first, int card, int bits, mfcma_loan *loan,
                           mfcma_start *alike, mfcma_error *error);
    mfcma_narrow_type narrow_type;
} mfcma_starts;

static inline mfcma_start mfcma_start_of(const mfcma_starts *starts, int64_t i) {
    return starts->at(starts->context, starts->restart, i);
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
    double host, device; /* bytes; of several cards, on the hardware's `device` */
    double growth;       /* the most that the archive takes on the device later, beyond that */
} mfcma_footprint;

typedef struct mfcma_backend mfcma_backend;

typedef struct mfcma_backend_ops {
    const char *name;
    const mfcma_walker *walker; /* what a lean search takes in place of the rest */
    mfcma_footprint (*footprint)(const mfcma_shape *shape);
    /* Every array starts as zeros. Apart from `reserve`, only a device allocates later: the host's
     * copy of the points, when that is first asked for. */
    mfcma_status (*create)(const mfcma_shape *shape, mfcma_backend **backend, mfcma_error *error);
    void (*destroy)(mfcma_backend *backend);

    /* Makes the archive's first `columns` usable. A failure changes nothing. */
    mfcma_status (*reserve)(mfcma_backend *backend, int64_t columns, mfcma_error *error);

    /* Draws a range of the share, in place of the last. It changes no state. */
    mfcma_status (*sample)(mfcma_backend *backend, const mfcma_sampling *sampling,
                           mfcma_range points, mfcma_error *error);
    /* Fills in where some of those points are. They stay there until the next call that draws.
     * `stand_ins` has one for each of the points, or is NULL; it stays valid until the next view.
     * A point with one needs only room in the batch, and if it was drawn, it is lost. */
    mfcma_status (*view)(mfcma_backend *backend, mfcma_range points,
                         const mfcma_stand_in *stand_ins, bool on_device, mfcma_batch *batch,
                         mfcma_error *error);
    /* The next three calls reach the whole share, and draw again whatever they need.
     * This one computes a point as drawn into place 1 or 2: users may have written on X. It comes
     * before `accumulate`. A point of −1 says, at any time, that the place is no longer needed. */
    mfcma_status (*keep)(mfcma_backend *backend, int64_t point, int place, mfcma_error *error);
    /* Copies some kept directions into consecutive columns of the archive. */
    mfcma_status (*store)(mfcma_backend *backend, const int64_t *directions, int64_t count,
                          int64_t first_column, mfcma_error *error);
    /* Makes the declared sums over the directions that the share owns. */
    mfcma_status (*accumulate)(mfcma_backend *backend, const mfcma_sum_weights *weights,
                               mfcma_error *error);
    /* Runs passes. It waits for them only if they have totals. */
    mfcma_status (*run)(mfcma_backend *backend, const mfcma_pass_list *passes, mfcma_error *error);
    /* Takes every row through the host's update, a piece at a time and from any thread.
     * Meanwhile it may draw the normals of the next generation's given directions. */
    mfcma_status (*cumulate)(mfcma_backend *backend, const mfcma_cumulation *cumulation,
                             mfcma_range next_directions, mfcma_error *error);
    mfcma_status (*scale_archive)(mfcma_backend *backend, double factor, mfcma_error *error);

    /* Whole columns, packed as doubles. */
    mfcma_status (*read)(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                         int64_t count, double *values, mfcma_error *error);
    mfcma_status (*write)(mfcma_backend *backend, mfcma_array array, int64_t first_column,
                          int64_t count, const double *values, mfcma_error *error);

    /* Only a back end that holds no whole vectors has these four, and it has no `write`. Every rank
     * takes its whole step. The first sets the mean, D and the kept start; it gives the largest
     * step size, and the largest of that and |x|. */
    mfcma_status (*start)(mfcma_backend *backend, const mfcma_starts *starts, double *sigma,
                          double *extent, mfcma_error *error);
    /* Some rows of a column: of D, or as the objective sees them, of the mean, the kept points, or
     * the points last viewed. With a stream, `to` is on the rows' card, in the run's precision, and
     * is written in the order of the cudaStream_t there; D can't be had so. */
    mfcma_status (*rows)(mfcma_backend *backend, mfcma_array array, int64_t column,
                         mfcma_range rows, int precision, void *to, void *const *stream,
                         mfcma_error *error);
    /* Once a generation's passes have run: the mean returns to the start, or to where a kept point
     * was drawn. Points that were kept at a later mean are lost. An empty place shows the start. */
    mfcma_status (*go_back)(mfcma_backend *backend, int place, mfcma_error *error);
    /* Writes or reads all that it holds. Reading takes the place of `start`. */
    mfcma_status (*transfer)(mfcma_backend *backend, mfcma_stream *stream, mfcma_error *error);

    /* Only a back end whose archive is on a device has this, so that the archive stays there. It
     * adds Σ (c·A)² over the sampling's columns to each row's value. */
    mfcma_status (*add_archive_squares)(mfcma_backend *backend, const mfcma_sampling *sampling,
                                        double *values, mfcma_error *error);

    /* Only a back end with a device has these four. The first makes room for this many values a
     * point, in `device_fitness` and in one fetch. */
    mfcma_status (*widen_fitness)(mfcma_backend *backend, int64_t values, mfcma_error *error);
    mfcma_status (*fetch_fitness)(mfcma_backend *backend, const void *on_device, int precision,
                                  int64_t count, double *fitness, mfcma_error *error);
    /* Copies some of the sampled points. */
    mfcma_status (*copy_points)(mfcma_backend *backend, mfcma_range points, mfcma_device_copy *copy,
                                mfcma_error *error);
    mfcma_status (*order_streams)(mfcma_backend *backend, void *first, void *then,
                                  mfcma_error *error);
} mfcma_backend_ops;

/* The first member of every back end. */
struct mfcma_backend {
    const mfcma_backend_ops *ops;
    mfcma_shape shape;
    int64_t reserved;               /* columns */
    mfcma_sampling sampling;        /* of the last sample */
    mfcma_range points, directions; /* that it drew */
    double *device_fitness;         /* where a device objective writes; NULL without a device */
    bool timed;                     /* whether stage_seconds is kept, at some cost */
    double stage_seconds[MFCMA_STAGE_COUNT];
    const char *notice; /* of something that it goes on without; or NULL */
};

/* The first step of every `sample`. */
static inline void mfcma_note_sample(mfcma_backend *backend, const mfcma_sampling *sampling,
                                     mfcma_range points) {
    backend->sampling = *sampling;
    backend->points = points;
    backend->directions = mfcma_needed_directions(sampling->layout, points);
}

/* An archive grows by doubling, so that it is seldom copied. Keeping to powers of two bounds
 * what the old one takes beside the new, even in a resumed run. */
static inline int64_t mfcma_grown_columns(const mfcma_backend *backend, int64_t needed) {
    int64_t columns = 1;
    while (columns < needed)
        columns *= 2;
    return mfcma_min(backend->shape.columns, columns);
}

/* One pass that doesn't read p_c. */
static inline mfcma_status mfcma_apply(mfcma_backend *backend, mfcma_pass *pass,
                                       mfcma_error *error) {
    const mfcma_pass_list alone = {1, {pass}, NULL, -1};
    return backend->ops->run(backend, &alone, error);
}

static inline mfcma_status mfcma_read_column(mfcma_backend *backend, mfcma_array array,
                                             int64_t column, double *values, mfcma_error *error) {
    return backend->ops->read(backend, array, column, 1, values, error);
}

static inline mfcma_status mfcma_write_column(mfcma_backend *backend, mfcma_array array,
                                              int64_t column, const double *values,
                                              mfcma_error *error) {
    return backend->ops->write(backend, array, column, 1, values, error);
}

extern const mfcma_backend_ops mfcma_reference_backend, mfcma_cpu_backend, mfcma_lean_backend;

#endif
