/* What methods, step rules and layers are shown, and what they may propose. They are the search's
 * parts: each keeps a state that only it can read, and none includes another. */
#ifndef MFCMA_GENERATION_VIEW_H
#define MFCMA_GENERATION_VIEW_H

#include "backends/backend.h"
#include "files/stream.h"
#include "support/limits.h"
#include "support/memory.h"

typedef enum mfcma_noise {
    MFCMA_NOISE_UNKNOWN,
    MFCMA_NOISE_ABSENT, /* the user says so */
    MFCMA_NOISE_SEEN,   /* though it may be small beside the signal */
    MFCMA_NOISE_MATTERS /* it is not small, or the user says that f is noisy */
} mfcma_noise;

/* What the referee has found out. The sizes are standard deviations. */
typedef struct mfcma_noise_size {
    mfcma_noise level;
    double own, total; /* within a generation; and with any that a generation shares */
} mfcma_noise_size;

/* The problem's size and the options that shape a search, with every default worked out. */
typedef struct mfcma_setup {
    int64_t n, free_variables;
    int64_t population; /* λ */
    int64_t window;     /* h */
    int64_t period;     /* T, where `verify` wants a short one; 0 leaves it to the method */
    int precision;
    uint64_t seed;
    bool bounded, paper_constants, linear_decay;
    mfcma_draws draws;
    double ppmf_threshold, ppmf_damping;
    bool has_matrix;    /* as the method has */
    bool backend_folds; /* its points into the box, so no layer need */
    mfcma_noise noise;
    double reach; /* 0 leaves it to the step rule */
    bool has_integers;
    int64_t free_integers;
    int64_t inequalities, equalities;
    double equality_tolerance;
    int64_t residuals; /* f is the sum of their squares; 0 if f is given */
    bool has_no_model; /* of the residuals and constraints, for want of memory */
} mfcma_setup;

static inline int64_t mfcma_constraint_count(const mfcma_setup *setup) {
    return setup->inequalities + setup->equalities;
}

/* The values that a point has besides f. */
static inline int64_t mfcma_row_width(const mfcma_setup *setup) {
    return mfcma_constraint_count(setup) + setup->residuals;
}

/* What a part is made from. All its memory comes from the arena, and is freed with the search. */
typedef struct mfcma_workshop {
    const mfcma_setup *setup; /* outlives the part */
    const mfcma_starts *starts;
    mfcma_backend *backend; /* this rank's, with all that was declared */
    mfcma_arena *arena;
    double *scratch; /* n numbers, for this call only */
} mfcma_workshop;

/* The last step of a part's `create`. */
static inline mfcma_status mfcma_keep_state(const mfcma_workshop *workshop, const void *made,
                                            size_t size, void **state, mfcma_error *error) {
    *state = mfcma_arena_copy(workshop->arena, made, size);
    return *state ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the search's state");
}

/* What the other parts need to know of the step rule. */
typedef struct mfcma_step_traits {
    bool keeps_sigma;     /* σ never changes */
    bool misled_by_folds; /* it takes points that fold back into the box for successes */
    bool waits_at_first;  /* the mean takes its first step only with its second */
} mfcma_step_traits;

/* What the referee wants among a generation's extra points. */
typedef struct mfcma_request {
    int64_t trials; /* of kept points */
    bool centre;    /* the point that the step rule recommends: the mean, or an average of it */
} mfcma_request;

/* A generation's points. Of the extra ones, the first may lie at the centre, and the last be
 * trials. */
typedef struct mfcma_head_count {
    int64_t candidates, extras, centred, trials;
} mfcma_head_count;

static inline int64_t mfcma_heads(mfcma_head_count count) {
    return count.candidates + count.extras;
}

/* What the run tells a search before it learns from a generation. */
typedef struct mfcma_outlook {
    double generations_left; /* in the budget, this one included; +∞ if none may be planned for */
    bool anneals;            /* it follows searches that have ended, and has all that is left */
    double ftol, xtol;       /* 0 for none */
    bool ends_when_narrow; /* once the spreads of x and f are tiny beside the first generation's */
    mfcma_noise_size noise;
    double failure;  /* a value of f from here up is a failed evaluation */
    bool has_gained; /* some point has beaten the start */
} mfcma_outlook;

/* The generation under way. Each group of members is valid from the named step of the update on. */
typedef struct mfcma_generation {
    const mfcma_setup *setup;
    const mfcma_shape *shape;
    mfcma_step_traits step;
    double effective_parents, path_rate; /* μ_eff and c_c: the method's, and constant */
    int64_t number;                      /* t: the updates finished */
    int64_t generations_without_record;
    mfcma_outlook run;
    double sigma;
    int64_t scale_exponent;     /* powers of two moved from σ into the covariance's root */
    const void *evolution_path; /* p_c: doubles, unless the method asked for the run's precision */

    /* Sampling */
    mfcma_sampling sampling;
    int64_t centred,
        probes; /* the first extra points lie at the centre, or are the step rule's own */

    /* Selection */
    const double *objective;   /* f, by point: the candidates', then the extra points' */
    const double *constraints; /* a row of values for each point */
    const double *violation;   /* the most that each point misses a constraint by */
    const double *fitness;     /* what is ranked: f, as the layers have adjusted it */
    const int64_t *ranking;    /* the candidates, best first */
    bool is_rankable;          /* else nothing is learned from them */
} mfcma_generation;

/* The conjugate path p_σ, which only a method with a matrix can keep. */
typedef struct mfcma_conjugate_path {
    double length; /* ‖p_σ‖ over its expectation under random selection */
    double rate;   /* c_σ */
} mfcma_conjugate_path;

/* What the parts propose for one update: first the method, then the step rule, then the layers. */
typedef struct mfcma_update {
    mfcma_sum_weights weights; /* each array stays its proposer's */
    mfcma_move_mean move;      /* starts as σ, with no momentum */
    mfcma_pass_list passes;    /* to run after the mean has moved */
    int64_t new_path_column;   /* of the archive, for a copy of the new p_c; starts as none, −1 */
    bool path_may_wait;        /* that column has a copy already, and may lag by some generations */
    bool path_stalled;         /* p_c takes nothing from this step (h_σ = 0) */
    bool is_against_wall;      /* σ shrinks there, wherever along it the optimum may lie */
    bool samples_widely;       /* under noise: the first extra point is what is recommended */
    mfcma_conjugate_path conjugate_path;
    double patience;   /* a factor on how long the search may go without a record; starts as 1 */
    double leeway;     /* how far below the ranks' optimum a feasible point's f may rightly be */
    bool has_advanced; /* that counts as a record, though the fitness doesn't show one */
} mfcma_update;

/* The generations that n evaluations take. */
static inline double mfcma_sweep(const mfcma_generation *now) {
    return fmax(1, (double)now->setup->free_variables / (double)now->setup->population);
}

/* λ, less any places that the step rule's extra points take. */
static inline int64_t mfcma_ranked(const mfcma_generation *now) {
    return mfcma_candidates(now->sampling.layout);
}

/* The points that are the search's own. The rest are trials, which say nothing of where it is. */
static inline int64_t mfcma_own_points(const mfcma_generation *now) {
    return mfcma_ranked(now) + now->centred + now->probes;
}

static inline double mfcma_ranked_fitness(const mfcma_generation *now, int64_t rank) {
    return now->fitness[now->ranking[rank]];
}

/* From the best to the median. */
static inline double mfcma_better_half_range(const mfcma_generation *now) {
    return mfcma_ranked_fitness(now, mfcma_ranked(now) / 2) - mfcma_ranked_fitness(now, 0);
}

/* Of the candidates that haven't failed. */
typedef struct mfcma_bulk {
    double median, deviation; /* the second is a normal's, from the mean distance to the first */
} mfcma_bulk;

/* A failure may be a huge constant, so no value counts as much further out than the best. */
static inline mfcma_bulk mfcma_bulk_of(const mfcma_generation *now) {
    int64_t count = mfcma_ranked(now);
    while (count > 1 && !isfinite(mfcma_ranked_fitness(now, count - 1)))
        count--;
    mfcma_bulk bulk = {mfcma_ranked_fitness(now, count / 2)};
    const double reach = 3 * (bulk.median - mfcma_ranked_fitness(now, 0));
    for (int64_t rank = 0; rank < count; rank++) {
        const double distance = fabs(mfcma_ranked_fitness(now, rank) - bulk.median);
        bulk.deviation += (reach > 0 ? fmin(distance, reach) : distance) / (double)count;
    }
    bulk.deviation *= sqrt(MFCMA_PI / 2);
    return bulk;
}

/* The vector that a coordinate's deviation is read from. Without Y, it is the isotropic term's. */
static inline mfcma_array mfcma_deviation_vector(const mfcma_shape *shape) {
    return shape->keeps_directions ? MFCMA_MAGNITUDE : MFCMA_DIAGONAL;
}

/* That vector times this estimates σ·sd(y). */
static inline double mfcma_deviation_unit(const mfcma_generation *now) {
    return now->shape->keeps_directions
               ? now->sigma * sqrt(MFCMA_PI / 2) / (double)now->sampling.layout.directions
               : now->sigma * now->sampling.isotropic_scale;
}

#endif
