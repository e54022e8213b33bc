/* The point nearest to a wanted one, within half-spaces that come one at a time:
 *
 *     minimise |w − wanted|² + Σ max(0, aᵢ·w − bᵢ)² / softness,  with |aᵢ| = 1.
 *
 * So there is an answer even where they contradict each other. It is w = wanted − Aᵀy, where the
 * multipliers y ≥ 0 of those that press on it solve (AAᵀ + softness·I)·y = A·wanted − b. That is
 * Lawson and Hanson's method for non-negative least squares, on the dual. */
#ifndef MFCMA_LAYERS_MODEL_NEAREST_H
#define MFCMA_LAYERS_MODEL_NEAREST_H

#include "layers/model/dense.h"
#include "support/memory.h"

typedef struct mfcma_half_space {
    int64_t name;      /* the caller's */
    double length;     /* of its normal, as that was given */
    double excess;     /* a·wanted − b */
    double multiplier; /* y */
} mfcma_half_space;

typedef struct mfcma_nearest {
    int64_t dimension, room, count;
    double softness;
    double *wanted, *point;
    mfcma_half_space *pressing;
    double *normals;  /* A */
    double *root;     /* of AAᵀ + softness·I, with rows `room` apart */
    double *solution; /* of the equations, which may be negative */
} mfcma_nearest;

double mfcma_nearest_bytes(int64_t dimension, int64_t room);
mfcma_nearest mfcma_make_nearest(mfcma_arena *arena, int64_t dimension, int64_t room);

void mfcma_start_nearest(mfcma_nearest *self, const double *wanted, double softness);
/* Adds normal·w ≤ bound, and moves the point. Those that then no longer press on it are dropped, so
 * the caller offers again whatever is violated. False if it is met, held already, or has no room.
 */
bool mfcma_add_half_space(mfcma_nearest *self, int64_t name, const double *normal, double bound);
bool mfcma_is_pressing(const mfcma_nearest *self, int64_t name);

#endif
