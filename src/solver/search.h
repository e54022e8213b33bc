/* One search: a distribution from its start until it ends. A restart makes a new one. */
#ifndef MFCMA_SOLVER_SEARCH_H
#define MFCMA_SOLVER_SEARCH_H

#include "methods/method.h"
#include "solver/domain.h"
#include "solver/step_rule.h"
#include "support/memory.h"

/* What the stop rules remember. */
typedef struct mfcma_history {
    double initial_extent;             /* of σ and the mean */
    double record_best, record_median; /* of any population */
    int64_t record_generation;
    int64_t level_generations; /* in a row, with values equal to rounding */
    int64_t blind_generations; /* in a row, with nothing to learn from */
    mfcma_stop ended;
} mfcma_history;

struct mfcma_search {
    const mfcma_settings *settings;
    int64_t population_size; /* λ */
    mfcma_constants constants;
    mfcma_shape shape;

    /* The state, besides the back end's. */
    int64_t generation; /* t: finished updates */
    uint64_t stream_offset;
    double sigma;
    int64_t scale_exponent; /* powers of two moved from σ into the covariance's root */
    double *evolution_path; /* p_c */
    double *method_state;
    mfcma_step_state step;
    mfcma_history history;

    /* One generation's working data. */
    double *rank_weights; /* w, by rank; 0 beyond the parents */
    double *fitness;      /* λ values, then the extra points' */
    double *own_fitness;  /* of this rank's batch */
    int64_t *ranking;     /* candidates, best first */
    int64_t *sort_scratch;
    double *column_weights, *shift_weights, *second_weights; /* c, u, v */
    const double *mean_shift;                                /* Δ */
    bool path_stalled;
    mfcma_survey survey;
    double min_scale, max_scale; /* for the log, in units of σ */

    mfcma_backend *backend; /* spans the group */
    mfcma_backend *local;   /* this rank's; the same in a group of one */
    mfcma_hold *hold;       /* owns `local` */
    mfcma_arena arena;
};

mfcma_footprint mfcma_search_footprint(const mfcma_settings *settings, int64_t population);
/* Not collective. */
mfcma_status mfcma_search_create(const mfcma_settings *settings, const mfcma_domain *domain,
                                 int64_t population, int64_t restart, mfcma_search **search,
                                 mfcma_error *error);
void mfcma_search_destroy(mfcma_search *search);
mfcma_hold *mfcma_search_hold(mfcma_search *search);

/* generation.c */
mfcma_status mfcma_search_sample(mfcma_search *search, mfcma_error *error);
/* Takes `fitness` and `ranking` of the last sample. */
mfcma_status mfcma_search_update(mfcma_search *search, mfcma_error *error);
void mfcma_update_evolution_path(mfcma_search *search);
/* If `scale`, the size of the directions, has strayed from 1, moves a power of two between it and
 * σ. Returns the factor by which the caller must multiply its covariance's root. */
double mfcma_renormalise(mfcma_search *search, double scale);

/* The number of points in the next batch, over all ranks. */
static inline int64_t mfcma_batch_size(const mfcma_search *search) {
    return search->population_size +
           (search->generation > 0 ? search->settings->step_rule->extras : 0);
}

static inline double mfcma_ranked_fitness(const mfcma_search *search, int64_t rank) {
    return search->fitness[search->ranking[rank]];
}

#endif
