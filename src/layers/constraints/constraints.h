/* The parts of the constraints' layer; docs/how/constraints.md explains it. The search ranks an
 * augmented Lagrangian, f + Σ γ·g + μ·g²/2. Every constant is a ratio of spreads over the
 * population, so neither f's scale nor a constraint's matters. */
#ifndef MFCMA_LAYERS_CONSTRAINTS_CONSTRAINTS_H
#define MFCMA_LAYERS_CONSTRAINTS_CONSTRAINTS_H

#include "layers/constraints/numbers.h"
#include "layers/layer.h"

typedef struct mfcma_constraint {
    double multiplier, penalty; /* γ and μ; μ is 0 until it is known */
    double spread;              /* s: of its values, smoothed */
    double widest, narrowest;   /* that s has been */
    double centre;              /* their mean, in this generation */
    double past_centre;         /* and smoothed */
    double bias;                /* what sampling widely adds to the mean */
    double lag;                 /* how far the mean has lately been from its aim, in units of s */
    double margin;              /* how far inside an inequality aims */
    bool has_inside;            /* it has been below 0; one like max(0, g) never is */
    double wall; /* its value whenever it is violated; 0 before that, and −1 if that varies */
    int64_t wall_hits; /* with that value */
} mfcma_constraint;

typedef struct mfcma_margins {
    int64_t generations_outside; /* since a point met every inequality */
    int64_t waited;              /* generations in which the search would have ended outside */
    bool has_narrowed;           /* in one of those; then margins cost nothing that would show */
    double least_feasible_f;
    double depth; /* of this generation's least violating point, in units of s */
} mfcma_margins;

typedef struct mfcma_walls {
    bool was_within; /* some point has hit none */
    double contact;  /* 1 when one is hit; then it fades */
} mfcma_walls;

typedef struct mfcma_lagrangian {
    mfcma_constraint *each;
    mfcma_bearing bearing;
    bool is_continuous;  /* else equal values are no sign of a wall, or of clipping */
    double merit_spread; /* smoothed; 0 until it is known */
    double least_merit_spread, least_violation, most_violation;
    int64_t stuck_generations; /* less those since */
    double pace; /* the mean's step, as a share of σ; under noise it is less than 1 */
    mfcma_margins margins;
    mfcma_walls walls;

    /* Of the generation under way. */
    double size;  /* of f */
    double share; /* c: each penalty's share of the merit's spread */
    bool has_advanced, is_stuck;
    int64_t *order;
} mfcma_lagrangian;

static inline bool mfcma_is_equality(const mfcma_setup *setup, int64_t k) {
    return k >= setup->inequalities;
}

static inline const double *mfcma_values_at(const mfcma_generation *now, int64_t point) {
    return now->constraints + point * mfcma_constraint_count(now->setup);
}

/* A wall tells only whether it is violated, so it has no slope for a multiplier to scale. */
static inline bool mfcma_is_wall(const mfcma_constraint *c) {
    return c->wall > 0 && c->wall_hits >= 2;
}

/* Under noise the population stays wide, and it is the recommended point that must be feasible.
 * That is the first extra point. */
static inline bool mfcma_samples_widely(const mfcma_lagrangian *self) {
    return self->pace < 1;
}

/* How many spreads the mean strays from its aim. With λ ≪ n, σ is far below a coordinate's error.
 */
static inline double mfcma_straying(const mfcma_lagrangian *self, const mfcma_generation *now) {
    const double n = (double)now->setup->free_variables;
    return mfcma_samples_widely(self)
               ? 1
               : fmax(1, self->bearing.straying * sqrt(n) / now->effective_parents);
}

/* lagrangian.c: adds the merit's terms to the fitness, and adapts γ and μ. */
void mfcma_survey_constraints(mfcma_lagrangian *self, const mfcma_generation *now);
void mfcma_add_merit(mfcma_lagrangian *self, const mfcma_generation *now, double *fitness);

/* margins.c */
void mfcma_adapt_margins(mfcma_lagrangian *self, const mfcma_generation *now);
/* Whether the search is inside, or has had its time to get there. */
bool mfcma_has_stepped_inside(mfcma_margins *margins, const mfcma_generation *now,
                              bool has_narrowed);

/* walls.c */
void mfcma_look_for_walls(mfcma_lagrangian *self, const mfcma_generation *now);
void mfcma_rank_behind_walls(mfcma_lagrangian *self, const mfcma_generation *now, double *fitness);

#endif
