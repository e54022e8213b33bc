/* The back end of method lean, on any other's walker. It holds the start, the mean's displacement
 * from it, and one batch. The mean's steps are remembered back to the oldest kept point.
 *
 * Each row is held where its user has it, so a module may be spread over cards and the host. A row
 * needs nothing of any other, and the steps are the host's, so nothing passes between those homes.
 *
 * A step is taken only when the next points are made, so a generation may repeat the last mean. */
#ifndef MFCMA_BACKENDS_LEAN_LEAN_H
#define MFCMA_BACKENDS_LEAN_LEAN_H

#include "backends/backend.h"
#include "support/error.h"
#include "support/memory.h"

/* Rows that pass between the host and the walker at once. */
enum { MFCMA_LEAN_WINDOW = 1 << 16 };

/* The mean after so many of the steps, plus σ times the signs at the position. */
typedef struct mfcma_lean_point {
    int64_t steps; /* −1 for the start */
    uint64_t position;
    double sigma;
} mfcma_lean_point;

/* The whole numbers that the displacement is held in; steps.c keeps them fit for the steps. */
typedef struct mfcma_grid {
    int64_t bits;
    double unit;
    double reach;         /* no displacement is larger, once every step is taken; in units */
    double limit, finest; /* of that and of a step's weights, beyond which the grid is looked at */
    /* Points after more steps than this don't use the spare low bits, and nor do the later steps.
     */
    int64_t coarse_after, spare_bits;
} mfcma_grid;

/* For draws rank-one: consecutive variables, a row after a row. */
typedef struct mfcma_lean_matrix {
    int64_t first, rows, columns;
    int64_t first_sign; /* among a direction's */
} mfcma_lean_matrix;

typedef enum mfcma_lean_array {
    MFCMA_LEAN_START,
    MFCMA_LEAN_DISPLACEMENT,
    MFCMA_LEAN_WIDER,     /* the displacement, while it changes to more bits */
    MFCMA_LEAN_SNAPSHOTS, /* one for each kept point but the start; see snapshots.c */
    MFCMA_LEAN_ARRAYS = MFCMA_LEAN_SNAPSHOTS + MFCMA_KEPT_POINTS - 1
} mfcma_lean_array;

/* A card, or the host, with all the rows that it holds. */
typedef struct mfcma_lean_home {
    const mfcma_walker *walker;
    mfcma_hardware hardware; /* on the host, its device is MFCMA_DETAIL_HOST */
    mfcma_session *session;  /* NULL on the host */
    int64_t length;          /* of its arrays */
    void *array[MFCMA_LEAN_ARRAYS], *window, *stretches;
} mfcma_lean_home;

typedef struct mfcma_lean_span {
    mfcma_range rows;
    mfcma_lean_home *home;
    int64_t offset; /* of the first of the rows, in the home's arrays */
} mfcma_lean_span;

typedef struct mfcma_lean {
    mfcma_backend base;
    mfcma_arena arena;

    mfcma_lean_home *homes; /* the first is the run's own, and has the batch */
    mfcma_lean_span *spans;
    int64_t home_count, span_count;

    void *points;
    /* Every home can copy from and to these. The host's own batch and window are the same. */
    void *host_points, *host_window, *host_fitness;
    double *scratch;
    int64_t fitness_width;
    mfcma_start_kind start_kind;
    bool has_moved; /* else the displacement is 0, and its memory is untouched */
    bool is_torn; /* a move failed, so some rows may have taken steps that `taken` doesn't count */
    mfcma_grid grid;

    mfcma_stretch *stretches;
    int64_t stretch_count, stretch_room;
    double extent, least_scale; /* of the first mean and σ; of the variables that aren't fixed */

    mfcma_lean_matrix *matrices;
    int64_t matrix_count, matrix_room, factor_count;

    mfcma_term *steps;
    int64_t step_count, step_room;
    int64_t taken;         /* the steps that the displacement holds; the rest wait */
    const double *weights; /* of the generation being learned from */
    mfcma_lean_point kept[MFCMA_KEPT_POINTS];
    int64_t refused_at[MFCMA_KEPT_POINTS]; /* a point's age when its snapshot last found no room */

    mfcma_range viewed; /* the points that the batch holds */
    const mfcma_stand_in *stand_ins;
} mfcma_lean;

static inline size_t mfcma_lean_bytes(const mfcma_lean *self, int64_t rows) {
    return (size_t)rows * (size_t)self->base.shape.precision / 8;
}

static inline int mfcma_lean_start_bits(const mfcma_lean *self) {
    return self->start_kind == MFCMA_START_BY_STRETCH ? 0
           : self->start_kind == MFCMA_START_REAL     ? self->base.shape.precision
                                                      : 16;
}

/* A module has the least room, and its weights are seldom finer. */
static inline int mfcma_lean_least_bits(const mfcma_shape *shape) {
    return shape->has_no_batch && shape->precision == 32 ? 16 : shape->precision;
}

/* The window of rows that begins at `first`. */
static inline mfcma_range mfcma_lean_window(const mfcma_lean *self, int64_t first) {
    return (mfcma_range){first, mfcma_min(first + MFCMA_LEAN_WINDOW, self->base.shape.n)};
}

/* NULL if the span's home doesn't hold that array. */
static inline void *mfcma_lean_row_of(const mfcma_lean_span *span, mfcma_lean_array array,
                                      int64_t bits, int64_t row) {
    char *all = (char *)span->home->array[array];
    return all ? all + (span->offset + row - span->rows.first) * bits / 8 : NULL;
}

static inline int64_t mfcma_lean_matrices_end(const mfcma_lean *self) {
    const mfcma_lean_matrix *last =
        self->matrix_count > 0 ? self->matrices + self->matrix_count - 1 : NULL;
    return last ? last->first + last->rows * last->columns : 0;
}

/* storage.c */
mfcma_footprint mfcma_lean_footprint(const mfcma_shape *shape);
mfcma_status mfcma_lean_create(const mfcma_shape *shape, mfcma_backend **backend,
                               mfcma_error *error);
void mfcma_lean_destroy(mfcma_backend *backend);
mfcma_status mfcma_lean_widen_fitness(mfcma_backend *backend, int64_t values, mfcma_error *error);
/* Rows come in order, and join the last stretch if they are like it. */
mfcma_status mfcma_lean_add_stretch(mfcma_lean *self, mfcma_stretch stretch, mfcma_error *error);
/* Gives every home the stretches, once they are all there. */
mfcma_status mfcma_lean_send_stretches(mfcma_lean *self, mfcma_error *error);
/* Takes the start's and the displacement's memory, once their kinds are known. */
mfcma_status mfcma_lean_take_arrays(mfcma_lean *self, mfcma_error *error);

/* homes.c */
/* The length of the arrays on a card, or on the host. */
int64_t mfcma_lean_length_at(const mfcma_shape *shape, int card);
mfcma_status mfcma_lean_open_homes(mfcma_lean *self, mfcma_error *error);
void mfcma_lean_close_homes(mfcma_lean *self);
/* The span of the first of the rows. They are cut to end within it. */
const mfcma_lean_span *mfcma_lean_span_of(const mfcma_lean *self, mfcma_range *rows);
/* Memory of the home's, or on the host for it to copy from and to. It lasts as long as the home. */
mfcma_status mfcma_lean_take(mfcma_lean *self, const mfcma_lean_home *home, bool is_on_host,
                             double bytes, void **memory, mfcma_error *error);
/* In every home. */
mfcma_status mfcma_lean_take_array(mfcma_lean *self, mfcma_lean_array array, int64_t bits,
                                   mfcma_error *error);
void mfcma_lean_drop_array(mfcma_lean *self, mfcma_lean_array array);
/* Collective. Takes the wider displacement on every rank, or on none if one has no room for it. */
mfcma_status mfcma_lean_try_wider(mfcma_lean *self, bool *is_taken, mfcma_error *error);
/* The wider displacement takes the other's place. */
void mfcma_lean_adopt_wider(mfcma_lean *self);
mfcma_status mfcma_lean_copy(const mfcma_lean_home *home, void *to, const void *from, size_t bytes,
                             bool to_home, mfcma_error *error);
/* To a home from any memory of the host's. It may use the host's window. */
mfcma_status mfcma_lean_send(mfcma_lean *self, const mfcma_lean_home *home, void *to,
                             const void *from, size_t bytes, mfcma_error *error);
/* Up to a window of an array's rows, from or to the host's window. */
mfcma_status mfcma_lean_copy_rows(mfcma_lean *self, mfcma_lean_array array, int64_t bits,
                                  mfcma_range rows, bool to_homes, mfcma_error *error);

/* start.c */
mfcma_status mfcma_lean_start(mfcma_backend *backend, const mfcma_starts *starts, double *sigma,
                              double *extent, mfcma_error *error);

/* points.c */
/* Fails once the displacement is torn: it must then be neither used nor saved. */
mfcma_status mfcma_lean_check_whole(const mfcma_lean *self, mfcma_error *error);
/* Writes the displacement after so many of the steps into an array, which may be its own. */
mfcma_status mfcma_lean_replay(mfcma_lean *self, int64_t steps, mfcma_lean_array array,
                               mfcma_error *error);
/* Moves the displacement to where it is after so many of the steps. */
mfcma_status mfcma_lean_move(mfcma_lean *self, int64_t steps, mfcma_error *error);
/* A point of the generation. First the steps that wait are taken, unless it repeats the last mean.
 */
mfcma_status mfcma_lean_drawn(mfcma_lean *self, int64_t number, mfcma_lean_point *point,
                              mfcma_error *error);
/* As `rows`, for rows of one span, into its home's memory. */
mfcma_status mfcma_lean_show(mfcma_lean *self, mfcma_array array, int64_t column, mfcma_range rows,
                             void *to, mfcma_error *error);
mfcma_status mfcma_lean_rows(mfcma_backend *backend, mfcma_array array, int64_t column,
                             mfcma_range rows, int precision, void *to, void *const *stream,
                             mfcma_error *error);

/* snapshots.c */
/* The array that a kept point is best made from: its snapshot, or else the displacement. */
mfcma_status mfcma_lean_source_of(mfcma_lean *self, int place, mfcma_lean_array *source,
                                  mfcma_error *error);
void mfcma_lean_drop_snapshot(mfcma_lean *self, int place);
void mfcma_lean_drop_snapshots(mfcma_lean *self);

/* steps.c */
/* For a displacement of 0, and points that are drawn with this σ. */
void mfcma_lean_lay_grid(mfcma_lean *self, double sigma);
/* Rounds a weight to the grid, and lets it wait. The list must have room. */
void mfcma_lean_add_step(mfcma_lean *self, uint64_t position, double weight);
/* The generation's weights, times `length`. */
mfcma_status mfcma_lean_add_steps(mfcma_lean *self, double length, mfcma_error *error);
mfcma_status mfcma_lean_go_back(mfcma_backend *backend, int place, mfcma_error *error);

/* rank_one.c */
/* Matrices come in order. One of several rows has several columns too. */
mfcma_status mfcma_lean_add_matrix(mfcma_lean *self, int64_t rows, int64_t columns,
                                   mfcma_error *error);
/* Takes the walker's place. */
mfcma_status mfcma_lean_walk_rank_one(const mfcma_lean *self, const mfcma_walk *walk,
                                      mfcma_error *error);
/* A drawn point's b and a for each matrix; zeros if it is the mean. */
mfcma_status mfcma_lean_list_factors(mfcma_lean *self, int64_t number, int64_t count, int8_t *signs,
                                     mfcma_error *error);

/* transfer.c */
mfcma_status mfcma_lean_transfer(mfcma_backend *backend, mfcma_stream *stream, mfcma_error *error);
void mfcma_lean_transfer_position(uint64_t *position, mfcma_stream *stream);

/* version_4.c */
/* What follows the counts of the steps. */
mfcma_status mfcma_lean_read_version_4(mfcma_lean *self, mfcma_stream *stream, mfcma_error *error);

#endif
