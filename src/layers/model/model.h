/* Chooses the mean's step from all that the evaluations return: residuals, or f, and constraints.
 * It knows no search. It sees points as the objective did, in units of each variable's scale.
 *
 * A generation is drawn close about the mean. The centre of its points and the centre of their rows
 * are one more evaluation, which judges the last step; their differences teach the slopes
 * (slopes.h) in a span (span.h). From the base, the last centre that was accepted, the next step is
 *
 *     argmin  |r + J·z|² (or ∇f·z)  +  μ·|z|²/2    where  g + G·z ≤ −margin,  h + H·z = 0,
 *
 * and the bounds hold. The damping μ follows how well the merit, f + Σ penalty·violation, was
 * foreseen.
 *
 * The model and the ranking take turns. The model's ends when its steps vanish, when they keep
 * failing, or when they gain little. The ranking then goes on from the base, at the radius that it
 * had, and for longer each time that it proves the better of the two. */
#ifndef MFCMA_LAYERS_MODEL_MODEL_H
#define MFCMA_LAYERS_MODEL_MODEL_H

#include "files/stream.h"
#include "layers/model/dense.h"
#include "support/memory.h"

typedef struct mfcma_model mfcma_model;

typedef struct mfcma_model_shape {
    int64_t n;
    int64_t residuals; /* 0 if there is only f */
    int64_t inequalities, equalities;
    int64_t points; /* the most in a generation */
    int64_t window; /* n, or at least `points` */
    int precision;  /* of the points */
    double equality_tolerance;
} mfcma_model_shape;

/* n numbers each. The caller fills the first three once. If the window is less than n, steps are
 * only clipped to the bounds, which is slow where many are active: show the points as they were
 * before a smooth fold, and give no bounds. */
typedef struct mfcma_model_vectors {
    double *scale; /* 0 for what the model must not move: a fixed variable, or an integer */
    double *lower, *upper;
    double *mean; /* the model writes it; the caller keeps the entries of scale 0 up to date */
} mfcma_model_vectors;

/* What the search and the referee know at the end of a generation. */
typedef struct mfcma_model_news {
    double radius;           /* the search's deviation, in units of the scale */
    double noise;            /* f's deviation; 0 if it is exact, or not known yet */
    double generations_left; /* after this one; may be +∞ */
} mfcma_model_news;

typedef struct mfcma_model_advice {
    bool moves_mean; /* to the vector `mean`, which is within the bounds */
    double radius;   /* for the next generation; 0 leaves it to the step rule */
    bool
        has_lost; /* its turn has ended behind its beginning, so the ranking's mean is the better */
} mfcma_model_advice;

/* The greatest useful window at which the model takes at most `bytes`; 0 if there is none. */
int64_t mfcma_model_window(mfcma_model_shape shape, double bytes);
double mfcma_model_bytes(const mfcma_model_shape *shape);
/* NULL if the arena has failed. `dgemm` may be NULL. */
mfcma_model *mfcma_create_model(const mfcma_model_shape *shape, mfcma_dgemm *dgemm,
                                mfcma_arena *arena);
mfcma_model_vectors mfcma_vectors_of_model(const mfcma_model *self);
/* Between generations. The vectors' first three aren't part of it. */
void mfcma_transfer_model(mfcma_model *self, mfcma_stream *stream);

/* Forgets all that it has seen, and begins a first turn. Returns the radius for that. */
double mfcma_start_model(mfcma_model *self, const mfcma_model_news *news);
/* Whether this generation is the model's. Only then does it need the points. */
bool mfcma_model_leads(const mfcma_model *self);
/* For each point drawn about the mean, in a fixed order. `objective` is the residuals, or f. It
 * leaves out a point that failed, or that differs from the mean in a variable of scale 0. */
void mfcma_show_model(mfcma_model *self, const double *point, const double *objective,
                      const double *constraints);
/* Ends every generation, whoever led it, even if all of its points failed. */
mfcma_model_advice mfcma_advance_model(mfcma_model *self, const mfcma_model_news *news);

#endif
