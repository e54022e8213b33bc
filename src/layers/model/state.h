/* What the model's files share. */
#ifndef MFCMA_LAYERS_MODEL_STATE_H
#define MFCMA_LAYERS_MODEL_STATE_H

#include "layers/model/model.h"
#include "layers/model/nearest.h"
#include "layers/model/slopes.h"
#include "layers/model/span.h"

/* How far the model is trusted. */
typedef struct mfcma_trust {
    double damping; /* μ; 0 until a turn's first step */
    double first_damping;
    double curvature;  /* of |r + J·z|² along the last step */
    double length;     /* of the last steps */
    double promise;    /* the fall in merit that was foreseen for the last */
    double bend_share; /* of the outputs' bend, that the last step allowed for */
    double shortfall;  /* of that promise, which the bend was foreseen to take */
    int64_t refusals;  /* in a row */
    int64_t outside;   /* generations since a point was feasible */
    bool is_restoring; /* the last step only sought to be feasible */
} mfcma_trust;

typedef enum mfcma_turn_end {
    MFCMA_TURN_GOES_ON,
    MFCMA_TURN_SLOWED,
    MFCMA_TURN_CONVERGED,
    MFCMA_TURN_JAMMED
} mfcma_turn_end;

typedef struct mfcma_turns {
    int64_t age;                    /* the generations of the model's turn so far */
    int64_t rest;                   /* those that the ranking has left */
    int64_t last_end;               /* an mfcma_turn_end; GOES_ON if there has been none */
    int64_t jams;                   /* after which the ranking did better */
    double rest_share;              /* the ranking's turn, over the model's */
    double ranking_radius;          /* as it was when the turn began */
    double start_f;                 /* as the first turn began */
    double first_merit;             /* as this one did */
    double past_merit, past_length; /* at the last review */
    double last_turn_merit;
    bool is_noisy;
    bool was_behind; /* the ranking, as this turn began */
} mfcma_turns;

struct mfcma_model {
    mfcma_model_shape shape;
    mfcma_model_vectors vectors;
    mfcma_span span;
    mfcma_slopes objective, constraints;
    mfcma_trust trust;
    mfcma_turns turns;
    double *base;
    double *bent_step;           /* along which the bends were seen; 0 if they are not known */
    double *penalties, *margins; /* for each constraint */

    /* For one generation */
    int64_t count; /* of the points shown */
    bool has_feasible;
    double *points, *centre; /* the points become directions */
    double *shift;           /* n numbers */
    double *coordinates, *gains, *gram;
    double *gradient, *step, *straight_step, *normal; /* in the span */
    double *root;                                     /* of 2·JᵀJ + μ·I, in a fit */
    double *steepness;                                /* each constraint's |∇g| */
    double *room_left; /* to each side of a constraint or a variable */
    int64_t *order;
    mfcma_nearest nearest;
};

/* Constraints, and then variables, whose bounds a step can heed only in a whole span. */
static inline int64_t mfcma_limit_count(const mfcma_model_shape *shape) {
    return shape->inequalities + shape->equalities + (shape->window == shape->n ? shape->n : 0);
}

/* The share of all directions that one generation shows. */
static inline double mfcma_freshness(const mfcma_model *self) {
    return fmin(1, (double)self->shape.points / (double)self->shape.n);
}

/* lessons.c */
void mfcma_centre_generation(mfcma_model *self);
/* step ← the coordinates of point − base. Returns the distance, and foresees the outputs there. */
double mfcma_foresee_at(mfcma_model *self, const double *point);
void mfcma_learn_step(mfcma_model *self, double agreement, double noise);
void mfcma_learn_generation(mfcma_model *self, double noise);
void mfcma_move_base(mfcma_model *self);

/* trust.c */
double mfcma_objective_of(const mfcma_model *self, const double *objective);
double mfcma_merit(const mfcma_model *self, const double *objective, const double *constraints);
void mfcma_start_afresh(mfcma_model *self, double noise);
void mfcma_judge_step(mfcma_model *self, double noise);

static inline double mfcma_base_merit(const mfcma_model *self) {
    return mfcma_merit(self, self->objective.values, self->constraints.values);
}

/* step.c: writes the mean. False if there is no slope to follow. */
bool mfcma_plan_step(mfcma_model *self, const mfcma_model_news *news);

/* limits.c: replaces a downhill slope in `step` by the best step within the limits. */
void mfcma_limit_step(mfcma_model *self);

#endif
