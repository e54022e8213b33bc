/* Cumulative step-size adaptation: σ grows while the whitened steps point one way. */
#include "steps/step_rule.h"

/* σ ← σ·exp(c_σ/d_σ·(‖p_σ‖/E‖N(0, I)‖ − 1)) */
double mfcma_csa_factor(const mfcma_generation *now, const mfcma_update *update) {
    const mfcma_conjugate_path path = update->conjugate_path;
    const double n = (double)now->setup->free_variables;
    const double damping =
        1 + 2 * fmax(0, sqrt((now->effective_parents - 1) / (n + 1)) - 1) + path.rate; /* d_σ */
    const double exponent = path.rate / damping * (path.length - 1);
    return exp(now->setup->paper_constants ? exponent : fmin(exponent, 1));
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    return mfcma_csa_factor(now, update);
}

const mfcma_step_rule mfcma_csa_rule = {.name = "csa", .needs_matrix = true, .factor = factor};
