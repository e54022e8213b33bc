/* The ways for a search to end. search/stops.c alone decides among them. */
#ifndef MFCMA_SEARCH_ENDING_H
#define MFCMA_SEARCH_ENDING_H

#include <stdbool.h>

#include "mfcma/mfcma.h"

/* Checkpoints hold these numbers. */
typedef enum mfcma_ending {
    MFCMA_GOES_ON,

    /* It has converged: */
    MFCMA_NARROWED, /* the spreads of x and f are tiny beside the first generation's */
    MFCMA_WITHIN_FTOL,
    MFCMA_WITHIN_XTOL,
    MFCMA_LOST_IN_ROUNDING,
    MFCMA_LEVELLED, /* on a plateau that it came down to */
    MFCMA_ALL_FIXED,

    /* It hasn't: */
    MFCMA_SETTLED_OUTSIDE, /* of the constraints */
    MFCMA_STALLED,
    MFCMA_LOST_IN_NOISE, /* the steps are lost in rounding, and f still varies widely */
    MFCMA_FOUND_NO_SIGNAL,
    MFCMA_FOUND_NO_SLOPE,
    MFCMA_FOUND_NO_VALUE,
    MFCMA_DIVERGED,
    MFCMA_ENDING_COUNT
} mfcma_ending;

static inline bool mfcma_is_convergence(mfcma_ending ending) {
    return ending >= MFCMA_NARROWED && ending <= MFCMA_ALL_FIXED;
}

static inline bool mfcma_is_tolerance(mfcma_ending ending) {
    return ending == MFCMA_WITHIN_FTOL || ending == MFCMA_WITHIN_XTOL;
}

/* No later generation could tell anything. */
static inline bool mfcma_is_final(mfcma_ending ending) {
    return ending == MFCMA_DIVERGED || ending == MFCMA_ALL_FIXED;
}

/* What users are told of a run that ends with it. */
static inline mfcma_stop mfcma_stop_for(mfcma_ending ending) {
    static const mfcma_stop stops[MFCMA_ENDING_COUNT] = {MFCMA_RUNNING,
                                                         MFCMA_STOP_CONVERGED,
                                                         MFCMA_STOP_FTOL,
                                                         MFCMA_STOP_XTOL,
                                                         MFCMA_STOP_PRECISION,
                                                         MFCMA_STOP_FLAT,
                                                         MFCMA_STOP_ALL_FIXED,
                                                         MFCMA_STOP_INFEASIBLE,
                                                         MFCMA_STOP_NO_PROGRESS,
                                                         MFCMA_STOP_PRECISION,
                                                         MFCMA_STOP_NO_SIGNAL,
                                                         MFCMA_STOP_FLAT,
                                                         MFCMA_STOP_NO_FINITE_VALUE,
                                                         MFCMA_STOP_DIVERGENCE};
    return stops[ending];
}

#endif
