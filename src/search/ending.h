/* The ways for a search to end, each with one meaning. search/stops.c sees most of them in the
 * search's own state; the referee measures the rest, and lets each stand or not. */
#ifndef MFCMA_SEARCH_ENDING_H
#define MFCMA_SEARCH_ENDING_H

#include <stdbool.h>

#include "mfcma/mfcma.h"

/* Checkpoints hold these numbers. */
typedef enum mfcma_ending {
    MFCMA_GOES_ON,

    /* It has narrowed, and has converged if it passes the referee's test: */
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
    MFCMA_MET_A_WALL,
    MFCMA_RUNS_OFF,       /* x creeps outwards, for less and less */
    MFCMA_NEVER_RETURNED, /* once disturbed */
    MFCMA_ONE_VARIABLE_FALLS,
    MFCMA_ENDING_COUNT
} mfcma_ending;

/* What users are told of a run that ends with it. The cause adds to the stop's own message. */
typedef struct mfcma_meaning {
    mfcma_stop stop;
    const char *cause, *advice;
} mfcma_meaning;

const mfcma_meaning *mfcma_meaning_of(mfcma_ending ending);

/* Where a search stands after a generation. */
typedef struct mfcma_report {
    mfcma_ending ending;
    double level;      /* the least feasible f; +∞ if there is none */
    double range;      /* of f over the better half */
    double leeway;     /* how far from the optimum's f may rightly be, by the user's tolerances */
    double width;      /* the greatest deviation that the objective sees, as a share of the first */
    bool values_agree; /* they have drawn together; noise can narrow a search without that */
    bool ranks_behind_trial; /* its centre did, beside the generation's last point; this isn't saved
                              */
    double resolution;       /* the last range that wasn't 0; the referee adds this */
    bool is_steered; /* its centre was a model's step, which that judges itself; this isn't saved */
} mfcma_report;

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

#endif
