/* A layer stands between the search and the objective, unseen by the methods and the step rules. It
 * may map points, adjust the ranking, and correct an update. The calls stand in the order in which
 * a search makes them, and all but `is_needed` and `create` are optional. */
#ifndef MFCMA_LAYERS_LAYER_H
#define MFCMA_LAYERS_LAYER_H

#include "generation/view.h"

enum { MFCMA_MOST_LAYERS = 4 };

typedef struct mfcma_layer {
    bool (*is_needed)(const mfcma_setup *setup);
    double (*host_bytes)(const mfcma_setup *setup); /* of its state */
    /* Its vectors, and their places in the point map. */
    void (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    mfcma_status (*create)(const mfcma_workshop *workshop, void **state, mfcma_error *error);

    /* Its map of one coordinate, on the host: from the search to the objective, and back. */
    double (*map)(const mfcma_start *start, double x);
    double (*unmap)(const mfcma_start *start, double x);

    /* Its part of a generation's sampling. It may be called again. */
    void (*aim)(const void *state, const mfcma_generation *now, mfcma_sampling *sampling);
    /* Before the ranking. Values go through the layers in the opposite order to points. */
    void (*adjust)(void *state, const mfcma_generation *now, double *fitness);
    /* Adds to the update. */
    void (*measure)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* Once its passes have run: the factor on σ that it allows, in place of the proposed one. */
    double (*limit_factor)(const void *state, const mfcma_generation *now, double factor);
    /* After the update, on this rank's back end. */
    mfcma_status (*correct)(void *state, const mfcma_generation *now, mfcma_backend *backend,
                            mfcma_error *error);
    /* The greatest deviation that it lets the objective see, in place of the search's own. */
    double (*limit_deviation)(const void *state, double deviation);
    /* Called when the search has converged or stalled: whether it may end. */
    bool (*lets_end)(void *state, const mfcma_generation *now, bool has_converged);

    void (*transfer)(void *state, const mfcma_generation *now, mfcma_stream *stream);
} mfcma_layer;

extern const mfcma_layer mfcma_box_layer, mfcma_integer_layer, mfcma_constraint_layer;

/* box.c: how far from a bound the fold bends. */
double mfcma_margin_of(const mfcma_start *start);
/* Of the search's coordinates that the box maps to x, the nearest to `near`. */
double mfcma_unfold_near(const mfcma_start *start, double x, double near);

/* The most that a row of values misses a constraint by. NaN misses by +∞. */
double mfcma_violation(const mfcma_setup *setup, const double *constraints);

#endif
