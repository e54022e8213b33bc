/* One search: a distribution from its start until it ends. A restart makes a new one. */
#ifndef MFCMA_SEARCH_SEARCH_H
#define MFCMA_SEARCH_SEARCH_H

#include "group/group.h"
#include "layers/layer.h"
#include "methods/method.h"
#include "search/ending.h"
#include "search/kinks.h"
#include "search/path.h"
#include "steps/step_rule.h"

/* When a search counts as converged, before rounding ends it. */
typedef struct mfcma_tolerances {
    double f, x;    /* 0 for none */
    bool relative;  /* once both spreads are tiny beside the first generation's */
    bool may_widen; /* to confirm a doubtful ending; else that is a stall */
} mfcma_tolerances;

/* Is shown each generation once it is ranked and judged, while its points can still be kept. */
typedef struct mfcma_witness {
    mfcma_status (*see)(void *context, mfcma_error *error);
    void *context;
} mfcma_witness;

/* All that a search is made from. What it points to outlives the search. */
typedef struct mfcma_plan {
    mfcma_setup setup;
    const mfcma_method *method;
    const mfcma_step_rule *step_rule;
    const mfcma_layer *layers[MFCMA_MOST_LAYERS + 1]; /* in the order that they map, up to a NULL */
    const mfcma_backend_ops *backend;
    mfcma_hardware hardware;
    mfcma_group *group;
    int64_t batch_size; /* the most points that a rank evaluates at once; 0 for its whole share */
    double generations_left;     /* as in mfcma_generation; the run keeps that one current */
    mfcma_tolerances tolerances; /* and these */
    uint64_t stream_offset;
    bool is_restored; /* its state will come from a checkpoint, or from another search */
    bool has_no_batch, start_varies; /* as in mfcma_shape */
    mfcma_witness witness;
    mfcma_hold *recycled; /* an ended search's back end of the same shape, to use again; or NULL */
} mfcma_plan;

/* What the stop rules remember. A record is a best, or a median, better than any before it. */
typedef struct mfcma_history {
    double initial_extent; /* of σ and the mean */
    double record_best, record_median;
    int64_t record_generation;
    int64_t level_generations;      /* in a row, with values equal to rounding */
    int64_t unrankable_generations; /* in a row, with nothing to learn from */
    mfcma_width first;              /* of the first generation ranked */
    mfcma_kinks kinks;
    double band_low, band_high; /* f has stayed between these, within its tolerance, */
    int64_t band_generations;   /* for so long */
    mfcma_ending ending;
} mfcma_history;

typedef struct mfcma_search {
    mfcma_plan plan;
    mfcma_starts starts;
    void *method_state, *step_state, *layer_state[MFCMA_MOST_LAYERS];

    mfcma_generation now; /* t, σ and the stream's offset live here */
    mfcma_path path;
    mfcma_history history;
    double min_scale, max_scale; /* for the log, in units of σ */

    /* One generation's working data. */
    int64_t told;              /* how far into its share every rank has had values */
    mfcma_range batch;         /* the points sampled last, for the objective */
    mfcma_stand_in *stand_ins; /* room for a batch's */
    bool is_drawn, evaluated;
    double *arriving; /* a batch's values, on their way in: f's, then the constraints' */
    double *objective, *constraints, *violation, *fitness;
    bool *is_early; /* by point: its values are among those, though its batch hasn't been told */
    double least_settled_f; /* of points that count as lying where this generation does */
    int64_t *ranking, *sort_scratch;
    mfcma_pass move, spread;
    mfcma_pass_list passes; /* the last that ran, for `verify` */

    mfcma_backend *backend; /* spans the group */
    mfcma_backend *local;   /* this rank's; the same in a group of one */
    mfcma_hold *hold;       /* owns `local` */
    mfcma_arena arena;
} mfcma_search;

/* search.c. None of these is collective. */
mfcma_footprint mfcma_search_footprint(const mfcma_plan *plan);

mfcma_status mfcma_search_create(const mfcma_plan *plan, mfcma_starts starts, mfcma_search **search,
                                 mfcma_error *error);
void mfcma_search_destroy(mfcma_search *search);
/* Before any values have come: takes a plan that differs only by having constraints. */
mfcma_status mfcma_search_constrain(mfcma_search *search, const mfcma_plan *plan,
                                    mfcma_error *error);
/* The best point (MFCMA_KEPT), the mean or a like vector, as the objective would see it. */
mfcma_status mfcma_search_point(const mfcma_search *search, mfcma_array vector, double *x,
                                mfcma_error *error);

/* deviation.c. `scratch` is n numbers, or NULL to have them allocated. */
mfcma_status mfcma_search_deviation(mfcma_search *search, double *deviation, double *scratch,
                                    mfcma_error *error);

/* hold.c */
mfcma_status mfcma_create_held_backend(mfcma_search *search, const mfcma_shape *shape,
                                       mfcma_error *error);
/* Whether anyone but the search holds its back end. */
bool mfcma_is_held(const mfcma_search *search);
mfcma_hold *mfcma_search_hold(mfcma_search *search);
/* Of some drawn points, on a back end with a device. */
mfcma_status mfcma_search_hold_copy(mfcma_search *search, mfcma_range points, const void **x,
                                    mfcma_hold **held, mfcma_error *error);

/* generation.c; collective. Takes the generation as far as it can go: to the next batch that this
 * rank must evaluate, in the local back end; or, once all values are received, to its end. */
mfcma_status mfcma_run_generation(mfcma_search *search, mfcma_error *error);

/* batches.c */
/* The layout of the generation with this number, as things stand. */
mfcma_layout mfcma_layout_of(const mfcma_search *search, int64_t number);
/* What the next generation's first sample will draw. */
mfcma_range mfcma_next_directions(const mfcma_search *search);
/* Collective. Every rank has as many batches as the others, so a rank's last may be empty. */
mfcma_status mfcma_sample_batch(mfcma_search *search, mfcma_error *error);
/* Collective. Takes the arriving values. After the last, every rank has all of them, and the search
 * is `evaluated`. */
mfcma_status mfcma_receive_values(mfcma_search *search, mfcma_error *error);

/* stops.c. An ending that new tolerances don't bear out lapses, and so does one by a tolerance that
 * is `lifted`. */
void mfcma_set_tolerances(mfcma_search *search, mfcma_tolerances tolerances, bool lifted);
/* Whether f's values have drawn together. Noise can narrow a search without that. */
bool mfcma_values_agree(const mfcma_search *search);
/* The objective has changed, so the search goes on as if it had seen none of its values. Between
 * batches it also begins its generation again, wide enough to find the new slope. */
void mfcma_forget_values(mfcma_search *search, bool between_batches);

/* transfer.c: writes or reads the whole state, in any format version. */
mfcma_status mfcma_transfer_search(mfcma_search *search, mfcma_stream *stream, mfcma_error *error);

/* The points, over all ranks, of the generation with this number: the one under way, or the next.
 */
static inline mfcma_head_count mfcma_count_points(const mfcma_search *search, int64_t number) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    const mfcma_head_count usual = {search->plan.setup.population,
                                    number > 0 ? rule->most_extras : 0};
    mfcma_generation then = search->now;
    then.number = number;
    return rule->count_points ? rule->count_points(search->step_state, &then) : usual;
}

static inline const mfcma_backend_ops *mfcma_backend_of(const mfcma_plan *plan) {
    return plan->method->backend ? plan->method->backend : plan->backend;
}

static inline int mfcma_count_layers(const mfcma_plan *plan) {
    int count = 0;
    while (plan->layers[count])
        count++;
    return count;
}

static inline int64_t mfcma_points_to_come(const mfcma_search *search) {
    const mfcma_head_count count = mfcma_count_points(search, search->now.number);
    return count.candidates + count.extras;
}

/* With every variable fixed, one point is the whole search. */
static inline int64_t mfcma_points_to_evaluate(const mfcma_search *search) {
    return search->plan.setup.free_variables > 0 ? mfcma_points_to_come(search) : 1;
}

static inline void mfcma_forget_early_values(mfcma_search *search) {
    memset(search->is_early, 0, (size_t)search->local->shape.generation_points);
}

static inline double *mfcma_arriving_constraints(const mfcma_search *search) {
    return search->arriving + search->local->shape.most_points;
}

static inline mfcma_verdict mfcma_verdict_of(const mfcma_search *search) {
    const mfcma_step_rule *rule = search->plan.step_rule;
    const mfcma_verdict none = {false, MFCMA_MEAN, -1, INFINITY};
    return rule->verdict ? rule->verdict(search->step_state) : none;
}

#endif
