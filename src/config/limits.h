/* What ends a run. */
#ifndef MFCMA_CONFIG_LIMITS_H
#define MFCMA_CONFIG_LIMITS_H

#include <math.h>
#include <stdbool.h>

#include "mfcma/mfcma.h"

/* Infinite where there is none. */
typedef struct mfcma_limits {
    double target; /* with the search's sign */
    double evaluations, generations, seconds;
    double ftol, xtol; /* 0 for none */
    double restarts;   /* negative: as many as a budget allows */
    bool auto_stop;
} mfcma_limits;

static inline bool mfcma_may_restart(const mfcma_limits *limits) {
    const bool has_budget = isfinite(limits->evaluations) || isfinite(limits->seconds);
    return limits->auto_stop && (limits->restarts < 0 ? has_budget : limits->restarts > 0);
}

mfcma_limits mfcma_no_limits(void);
bool mfcma_gives_a_limit(const mfcma_options *options);
/* Takes the limits that the options set, for a run that has this stop. */
void mfcma_take_limits(const mfcma_options *options, mfcma_stop stop, bool maximize,
                       mfcma_limits *limits);

#endif
