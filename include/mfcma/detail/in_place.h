/* For our own bindings, whose variables live in their user's arrays. It may change in any release.
 */
#ifndef MFCMA_DETAIL_IN_PLACE_H
#define MFCMA_DETAIL_IN_PLACE_H

#include "mfcma/mfcma.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Writes x0 and sigma for `count` variables from `first` on, and returns 0 unless it fails. */
typedef int (*mfcma_start_function)(int64_t first, int64_t count, double *x0, double *sigma,
                                    void *user);

/* In place of a card's number. */
enum { MFCMA_DETAIL_HOST = -1 };

/* Consecutive variables that live in one place. They begin where the span before ends. */
typedef struct mfcma_span {
    int64_t end;
    int32_t card;
} mfcma_span;

/* Consecutive variables with one sigma. Their x0 is ready, and stays until the next loan. */
typedef struct mfcma_loan {
    const void *x0; /* NULL if these must be read as doubles */
    int64_t count;
    double sigma, least, most; /* of x0; NaN if any is */
    int32_t card;
} mfcma_loan;

/* Lends as many as it likes from `first` on, within their span: on that card if they are there, and
 * else on the host. They have so many bits, where 16 is the module's narrow type. It returns 0
 * unless it fails. */
typedef int (*mfcma_lend_function)(int64_t first, int32_t card, int32_t bits, mfcma_loan *loan,
                                   void *user);

typedef enum mfcma_narrow_type {
    MFCMA_DETAIL_NOT_NARROW,
    MFCMA_DETAIL_BFLOAT16,
    MFCMA_DETAIL_FLOAT16
} mfcma_narrow_type;

typedef struct mfcma_module {
    mfcma_start_function read;
    void *user;
    /* Only a lean run uses the rest. */
    mfcma_narrow_type narrow_type; /* that holds every x0 exactly */
    mfcma_lend_function lend;      /* for a plain copy of the start; or NULL */
    /* Under backend cuda, each one's state is held in its place. With none, all is on the run's
     * device. Unlike the rest, these must outlive the solver. */
    const mfcma_span *spans;
    int64_t span_count;
    /* For draws rank-one, the variables are these matrices in order, each a row after a row. This
     * has each one's rows and columns. A column is given as a row. */
    const int64_t *shapes;
    int64_t matrix_count;
} mfcma_module;

/* The start comes from the module, which is used only while a solver is made. The run then holds
 * no batch: mfcma_detail_get_rows gives a lean run's points, and mfcma_detail_show_point any
 * other's. */
MFCMA_API void mfcma_detail_set_source(mfcma_options *options, const mfcma_module *module);

enum {
    MFCMA_DETAIL_BEST = -1,
    MFCMA_DETAIL_MEAN = -2,
    MFCMA_DETAIL_DEVIATION = -3,
    MFCMA_DETAIL_ORIGIN = -4
};
/* For a lean run: some rows of the waiting batch's point with that number, or of the best point,
 * the mean or, on the host, the deviation, aligned and in the run's precision. If `stream` isn't
 * NULL, `x` is on the card that holds all those rows, and is written in the order of the
 * cudaStream_t at `stream`. */
MFCMA_API mfcma_status mfcma_detail_get_rows(mfcma_solver *solver, int64_t point, int64_t first,
                                             int64_t count, void *x, void *const *stream,
                                             mfcma_error *error);

/* Under draws rank-one, a drawn point of the waiting batch is MFCMA_DETAIL_ORIGIN + deviation·a·bᵀ.
 * Its row of `signs` takes each matrix's b, and then a unless that has one row; and its `twin` is
 * −1. For the referee's trial, `twin` is the first point of the batch that equals it. */
MFCMA_API mfcma_status mfcma_detail_get_factors(mfcma_solver *solver, int64_t row_length,
                                                int8_t *signs, int64_t *twins, mfcma_error *error);

/* Makes `batch` one of the waiting batch's points, in place of the last that was shown. */
MFCMA_API mfcma_status mfcma_detail_show_point(mfcma_solver *solver, int64_t point, int on_device,
                                               mfcma_batch *batch, mfcma_error *error);

/* As mfcma_recheck; but if `is_whole`, the batch has its usual size, and every point is the best.
 */
MFCMA_API int mfcma_detail_recheck(mfcma_solver *solver, int is_whole);

/* Writes the best point or the deviation as mfcma_write_vector would, with no copy of a lean run's.
 */
MFCMA_API mfcma_status mfcma_detail_write(mfcma_solver *solver, int64_t point, const char *path,
                                          mfcma_error *error);

#ifdef __cplusplus
}
#endif
#endif
