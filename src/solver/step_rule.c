/* The table of rules, and the two that need no extra points. */
#include <string.h>

#include "solver/search.h"

static double fixed_factor(mfcma_search *search) {
    return 1;
}

const mfcma_step_rule mfcma_fixed_rule = {.name = "fixed", .factor = fixed_factor};

/* σ ← σ·exp(c_σ/d_σ·(‖p_σ‖/E‖N(0, I)‖ − 1)); the method keeps p_σ, since it takes the matrix. */
static double csa_factor(mfcma_search *search) {
    const double exponent = search->constants.sigma_path_rate / search->constants.sigma_damping *
                            (search->step.sigma_path_length - 1);
    return exp(search->settings->paper_constants ? exponent : fmin(exponent, 1));
}

const mfcma_step_rule mfcma_csa_rule = {.name = "csa", .needs_matrix = true, .factor = csa_factor};

const mfcma_step_rule *mfcma_find_step_rule(const char *name) {
    static const mfcma_step_rule *const rules[] = {&mfcma_ppmf_rule, &mfcma_tpa_rule,
                                                   &mfcma_csa_rule, &mfcma_fixed_rule};
    for (int i = 0; name && i < MFCMA_COUNT_OF(rules); i++)
        if (strcmp(name, rules[i]->name) == 0)
            return rules[i];
    return NULL;
}
