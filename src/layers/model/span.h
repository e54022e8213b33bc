/* The space in which slopes are known. Up to the window's size it is that of all n variables. Above
 * it, it is spanned by the orthonormal rows of Q: a ring, in which what is new in each generation's
 * directions takes the places of the oldest rows. A direction y has the coordinates Q·y. */
#ifndef MFCMA_LAYERS_MODEL_SPAN_H
#define MFCMA_LAYERS_MODEL_SPAN_H

#include "layers/model/dense.h"

typedef struct mfcma_span {
    int64_t n, window;
    float *basis; /* Q, whose unused rows are 0. It is not used if the window is n */
    int64_t next; /* the oldest row */
    mfcma_dgemm *dgemm;
} mfcma_span;

static inline bool mfcma_is_whole(const mfcma_span *span) {
    return span->window == span->n;
}

/* Q·y and Qᵀz */
void mfcma_into_span(const mfcma_span *span, const double *y, double *z);
void mfcma_out_of_span(const mfcma_span *span, const double *z, double *y);

/* Widens the span to hold the directions, which sum to 0, and gives their coordinates. It takes up
 * to one row fewer than there are directions, from `next` on, and empties them all. The directions
 * are overwritten, and `room` is as large as the coordinates. The span must not be whole. */
void mfcma_extend_span(mfcma_span *span, mfcma_dense directions, mfcma_dense coordinates,
                       double *room);

#endif
