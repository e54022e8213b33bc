#ifndef MFCMA_GENERATION_ROLE_H
#define MFCMA_GENERATION_ROLE_H

/* A search's part in the run's budget. The run's schedule assigns it. */
typedef enum mfcma_role {
    MFCMA_RUNS_ITS_COURSE,
    MFCMA_MAY_YIELD, /* if it is caught in a kink, a restart would use the rest better */
    MFCMA_IS_LAST,   /* it follows searches that have ended, and has all that is left */
    MFCMA_ON_TRIAL   /* the same, but it ends if it stays far behind the run's best point */
} mfcma_role;

#endif
