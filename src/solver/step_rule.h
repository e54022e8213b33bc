/* Step-size rules. Their extra points m + a·P are ordinary members of the next batch. */
#ifndef MFCMA_SOLVER_STEP_RULE_H
#define MFCMA_SOLVER_STEP_RULE_H

#include "backends/backend.h"

typedef struct mfcma_search mfcma_search;

typedef struct mfcma_step_state {
    double signal;            /* tpa's q; ppmf's share of successes */
    double probe_scale;       /* σ now, over σ when P was made */
    double sigma_path_length; /* csa: ‖p_σ‖ over its expectation, in this generation */
    double caution;           /* tpa under noise: the mean moves σΔ / caution. Otherwise 1. */
    double caution_change;    /* its factor in this generation */
    bool stalled;             /* tpa: the search has once stood still without noise */
} mfcma_step_state;

static inline mfcma_step_state mfcma_first_step_state(void) {
    return (mfcma_step_state){.probe_scale = 1, .caution = 1};
}

typedef struct mfcma_step_rule {
    const char *name;
    bool needs_matrix;
    bool misled_by_folds; /* it takes points that fold back into the box for successes */
    int extras;
    void (*place_extras)(const mfcma_search *search, double *steps);
    /* Optional. Reads the ranked population, and says how the next P is made. */
    void (*judge)(mfcma_search *search, mfcma_advance *advance);
    /* After the method has learned: what σ is multiplied by. */
    double (*factor)(mfcma_search *search);
} mfcma_step_rule;

extern const mfcma_step_rule mfcma_ppmf_rule, mfcma_tpa_rule, mfcma_csa_rule, mfcma_fixed_rule;

/* NULL for an unknown name, or none. */
const mfcma_step_rule *mfcma_find_step_rule(const char *name);

#endif
