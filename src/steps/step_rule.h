/* A step rule decides σ, and how far the mean moves. It may add extra points to a generation, which
 * the objective sees as ordinary ones. Every call but `factor` is optional. */
#ifndef MFCMA_STEPS_STEP_RULE_H
#define MFCMA_STEPS_STEP_RULE_H

#include "generation/view.h"

/* The vector along which a rule probes. Checkpoints before version 3 hold it for every rule. */
#define MFCMA_PROBE_NAME "probe"

/* A generation's points. */
typedef struct mfcma_head_count {
    int64_t candidates, extras;
} mfcma_head_count;

/* What a rule has found out about noise. */
typedef struct mfcma_verdict {
    bool noisy;          /* f gives another value for the same point; else the rest is unused */
    mfcma_array vector;  /* the point to recommend, before the layers' maps */
    int extra;           /* the extra point that lay there in the generation just judged; or −1 */
    double f;            /* the estimate of f there; +∞ if there is none yet */
    double noise, doubt; /* the standard deviations of one value, and of the estimate */
    bool was_held_back;  /* all run long by the first σ, while f kept falling */
} mfcma_verdict;

typedef struct mfcma_step_rule {
    const char *name;
    bool needs_matrix;
    bool has_pace; /* it takes the options noisy and reach, and plans for the budget */
    bool can_anneal;
    mfcma_step_traits traits;
    int most_extras;
    void (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    /* The back end holds the first mean. */
    mfcma_status (*create)(const mfcma_workshop *workshop, void **state, mfcma_error *error);

    /* Without it there are λ candidates, and from the second generation on `most_extras` too. */
    mfcma_head_count (*count_points)(const void *state, const mfcma_generation *now);
    /* The σ to sample the first generation with, in place of the user's. */
    double (*first_sigma)(void *state, const mfcma_generation *now);
    /* For a lean search: whether the mean stays where it was, and takes its step later. */
    bool (*repeats_mean)(const void *state, const mfcma_generation *now);
    /* It may be called again for the same generation. */
    void (*place_extras)(const void *state, const mfcma_generation *now, mfcma_extra_point *extra);
    /* Reads the ranked population, and adds to the method's proposal. */
    void (*judge)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* After the method has learned: what σ should be multiplied by. */
    double (*factor)(void *state, const mfcma_generation *now, const mfcma_update *update);
    /* What σ was multiplied by, which the layers and the search may have changed. */
    void (*note_factor)(void *state, const mfcma_generation *now, double factor);

    mfcma_verdict (*verdict)(const void *state);
    /* The objective has changed. */
    void (*forget_values)(void *state);

    /* Writes or reads, in any format version, the state that is not in the back end. */
    void (*transfer)(void *state, mfcma_stream *stream);
} mfcma_step_rule;

/* csa's formula, which mfcma_paced_by_path uses too. */
double mfcma_csa_factor(const mfcma_generation *now, const mfcma_update *update);

/* Each method that can be paced has its own rule of that name. */
extern const mfcma_step_rule mfcma_paced_by_probes, mfcma_paced_by_path, mfcma_paced_by_values;
extern const mfcma_step_rule mfcma_ppmf_rule, mfcma_tpa_rule, mfcma_csa_rule, mfcma_fixed_rule;

#endif
