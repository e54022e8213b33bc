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
    bool has_pace; /* it takes the option reach, handles noise, and plans for the budget */
    bool can_anneal;
    mfcma_step_traits traits;
    int most_extras;
    void (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    /* The back end holds the first mean. */
    mfcma_status (*create)(const mfcma_workshop *workshop, void **state, mfcma_error *error);

    /* Without it there are λ candidates, and from the second generation on `most_extras` probes.
     * The referee's trials may take the probes' places. */
    mfcma_head_count (*count_points)(const void *state, const mfcma_setup *setup, int64_t number);
    /* The σ to sample the first generation with, in place of the user's. */
    double (*first_sigma)(void *state, const mfcma_generation *now);
    /* The position that is its best guess, if that isn't the mean. */
    mfcma_array (*recommended)(const void *state);
    /* It may be called again for the same generation. */
    void (*place_probes)(const void *state, const mfcma_generation *now, mfcma_extra_point *extra);
    /* Reads the ranked population, and adds to the method's proposal. */
    void (*judge)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* After the method has learned: what σ should be multiplied by. */
    double (*factor)(void *state, const mfcma_generation *now, const mfcma_update *update);
    /* What σ was multiplied by, which the layers and the search may have changed. */
    void (*note_factor)(void *state, const mfcma_generation *now, double factor);

    /* The mean has been put back, and σ multiplied; as in mfcma_go_back. */
    mfcma_status (*go_back)(void *state, mfcma_backend *backend, double factor, bool is_retreat,
                            mfcma_error *error);
    /* Whether the first σ has held the steps back all run long. */
    bool (*is_held_back)(const void *state);

    /* Writes or reads, in any format version, the state that is not in the back end. */
    void (*transfer)(void *state, mfcma_stream *stream);
} mfcma_step_rule;

/* csa's formula, which mfcma_paced_by_path uses too. */
double mfcma_csa_factor(const mfcma_generation *now, const mfcma_update *update);

/* Each method that can be paced has its own rule of that name. */
extern const mfcma_step_rule mfcma_paced_by_probes, mfcma_paced_by_path, mfcma_paced_by_values;
extern const mfcma_step_rule mfcma_ppmf_rule, mfcma_tpa_rule, mfcma_csa_rule, mfcma_fixed_rule;

#endif
