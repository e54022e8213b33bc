/* A step rule decides σ, and how far the mean moves. It may add extra points to a generation, which
 * the objective sees as ordinary ones. Every call but `factor` is optional. */
#ifndef MFCMA_STEPS_STEP_RULE_H
#define MFCMA_STEPS_STEP_RULE_H

#include "generation/view.h"

/* The vector along which a rule probes. Checkpoints before version 3 hold it for every rule. */
#define MFCMA_PROBE_NAME "probe"

typedef struct mfcma_step_rule {
    const char *name;
    bool needs_matrix;
    mfcma_step_traits traits;
    int extras; /* in each generation but the first */
    void (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    /* NULL if memory has run out. */
    void *(*create)(const mfcma_workshop *workshop);

    /* It may be called again for the same generation. */
    void (*place_extras)(const void *state, const mfcma_generation *now, mfcma_extra_point *extra);
    /* Reads the ranked population, and adds to the method's proposal. */
    void (*judge)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* After the method has learned: what σ should be multiplied by. */
    double (*factor)(void *state, const mfcma_generation *now, const mfcma_update *update);
    /* What σ was multiplied by, which the layers and the search may have changed. */
    void (*note_factor)(void *state, double factor);

    /* Writes or reads, in any format version, the state that is not in the back end. */
    void (*transfer)(void *state, mfcma_stream *stream);
} mfcma_step_rule;

extern const mfcma_step_rule mfcma_ppmf_rule, mfcma_tpa_rule, mfcma_csa_rule, mfcma_fixed_rule;

#endif
