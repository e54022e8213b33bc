/* A method decides what goes into the archive A, the column weights c and the isotropic scale s. */
#ifndef MFCMA_METHODS_METHOD_H
#define MFCMA_METHODS_METHOD_H

#include "methods/eigen.h"
#include "solver/settings.h"
#include "solver/step_rule.h"

/* What follows from n, λ and h. Each method fills in what it uses. */
typedef struct mfcma_constants {
    int64_t parents;                          /* μ */
    double effective_parents;                 /* μ_eff */
    double path_rate;                         /* c_c */
    double rank_one_rate, rank_mu_rate;       /* c_1, c_μ */
    double momentum;                          /* β: the mean moves by σ·(Δ + β·p_c) */
    double gain_rate;                         /* c_γ */
    double diagonal_rate, diagonal_path_rate; /* c_D, c_G */
    double sigma_path_rate, sigma_damping;    /* c_σ, d_σ */
    int64_t period;                           /* T: generations a column, or a decomposition */
    int64_t stored_directions;                /* copied into the archive each generation */
    mfcma_dsyev *dsyev;
    int64_t state_size, saved_state_size; /* doubles in method_state; the first are saved */
} mfcma_constants;

typedef struct mfcma_method {
    const char *name;
    bool mirrored, has_matrix;
    const mfcma_step_rule *default_step_rule;
    /* The default population and window. */
    void (*choose_sizes)(mfcma_settings *settings);
    /* The archive's capacity and the sizes among the constants. */
    void (*plan)(mfcma_search *search);
    /* The weights, the rates and the first state, for the initial D. */
    void (*start)(mfcma_search *search, const double *diagonal);
    /* The archive's columns that hold state. */
    int64_t (*saved_columns)(const mfcma_search *search);
    /* k, c and s. */
    mfcma_status (*weigh_archive)(mfcma_search *search, mfcma_sampling *sampling,
                                  mfcma_error *error);
    /* u and v, from the ranking. */
    void (*weigh_directions)(mfcma_search *search);
    /* Optional: β, and where p_c is in the archive. */
    void (*add_momentum)(const mfcma_search *search, mfcma_advance *advance);
    /* From Δ: p_c, and the covariance. */
    mfcma_status (*learn)(mfcma_search *search, mfcma_error *error);
} mfcma_method;

extern const mfcma_method mfcma_paper_method, mfcma_large_method, mfcma_cma_method;

/* NULL for an unknown name. */
const mfcma_method *mfcma_find_method(const char *name);

/* w ∝ ln(zero_rank) − ln(rank) for the parents, summing to 1; sets μ_eff too. */
void mfcma_use_logarithmic_weights(mfcma_search *search, double zero_rank);
/* The paper's w, μ_eff, c_c, c_1 and c_μ. */
void mfcma_use_paper_constants(mfcma_search *search, double n);
/* Without mirroring: u = the parents' weights, and v = 1/λ for the population's midpoint. */
void mfcma_weigh_by_rank(mfcma_search *search);

#endif
