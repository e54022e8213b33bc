/* A search's own state. Outside this folder, only diagnostics and tests look at it. */
#ifndef MFCMA_SEARCH_STATE_H
#define MFCMA_SEARCH_STATE_H

#include "search/path.h"
#include "search/search.h"
#include "search/steering.h"

/* Of the mean's greatest size, and of f, when the search was half as old. */
typedef struct mfcma_drift {
    double size, past_size, past_f, past_gain;
    int64_t creeps; /* the times that x had grown for less gain */
} mfcma_drift;

/* What the stop rules remember. A record is a best, or a median, better than any before it. */
typedef struct mfcma_history {
    double initial_extent; /* of σ and the mean */
    double record_best, record_median;
    int64_t record_generation;
    int64_t level_generations;      /* in a row, with values equal to rounding */
    int64_t unrankable_generations; /* in a row, with nothing to learn from */
    mfcma_spread first;
    double band_low, band_high; /* f has stayed between these, within its tolerance, */
    int64_t band_generations;   /* for so long */
    mfcma_drift drift;
} mfcma_history;

struct mfcma_search {
    mfcma_plan plan;
    mfcma_starts starts;
    void *method_state, *step_state, *layer_state[MFCMA_MOST_LAYERS];

    mfcma_generation now; /* t, σ and the stream's offset live here */
    mfcma_path path;
    mfcma_steering steering;
    mfcma_history history;
    mfcma_report report;
    double min_scale, max_scale; /* for the log, in units of σ */

    /* One generation's working data. */
    bool is_drawn;
    double *fitness;
    int64_t *ranking, *sort_scratch;
    mfcma_pass move, spread;
    mfcma_pass_list passes; /* the last that ran, for `verify` */

    mfcma_backend *backend; /* spans the group */
    mfcma_backend *local;   /* this rank's; the same in a group of one */
    mfcma_hold *hold;       /* owns `local` */
    mfcma_arena arena;
};

/* points.c: one coordinate, as the objective sees it. */
double mfcma_mapped(const mfcma_search *search, int64_t i, double x);
/* From the objective's coordinates to the search's, in place, and into the mean. */
mfcma_status mfcma_put_mean_at(mfcma_search *search, double *x, mfcma_error *error);

/* hold.c */
mfcma_status mfcma_create_held_backend(mfcma_search *search, const mfcma_shape *shape,
                                       mfcma_error *error);
bool mfcma_is_held(const mfcma_search *search);

/* batches.c: what the next generation's first sample is likely to draw. */
mfcma_range mfcma_next_directions(const mfcma_search *search);

/* stops.c: when a search has ended of itself. No rule depends on the scale of f or of x. */
/* No finite value, or nothing but equal values since the search began. */
bool mfcma_is_unrankable(const mfcma_generation *now);
/* These write the report. The first returns the factor on σ to try next. */
double mfcma_watch_unrankable_generation(mfcma_search *search);
void mfcma_watch_generation(mfcma_search *search, const mfcma_update *update);
void mfcma_watch_steered_generation(mfcma_search *search);
void mfcma_forget_records(mfcma_search *search);

static inline const mfcma_backend_ops *mfcma_backend_of(const mfcma_plan *plan) {
    return plan->method->backend ? plan->method->backend : plan->backend;
}

static inline int mfcma_count_layers(const mfcma_plan *plan) {
    int count = 0;
    while (plan->layers[count])
        count++;
    return count;
}

/* The model's own σ is only a probe's, and says nothing of how far the search has narrowed. */
static inline double mfcma_ranking_sigma(const mfcma_search *search) {
    return mfcma_is_steering(&search->steering) ? search->steering.ranking_sigma
                                                : search->now.sigma;
}

static inline mfcma_array mfcma_recommended(const mfcma_search *search) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    return rule->recommended && !mfcma_is_steering(&search->steering)
               ? rule->recommended(search->step_state)
               : MFCMA_MEAN;
}

#endif
