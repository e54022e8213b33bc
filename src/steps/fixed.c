/* σ stays as it was given. */
#include "steps/step_rule.h"

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    return 1;
}

const mfcma_step_rule mfcma_fixed_rule = {
    .name = "fixed", .traits.keeps_sigma = true, .factor = factor};
