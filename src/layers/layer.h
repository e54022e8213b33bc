/* A layer stands between the search and the objective, unseen by the methods and the step rules. It
 * may map points, and correct an update. */
#ifndef MFCMA_LAYERS_LAYER_H
#define MFCMA_LAYERS_LAYER_H

#include "generation/view.h"

enum { MFCMA_MOST_LAYERS = 4 };

typedef struct mfcma_layer {
    bool (*is_needed)(const mfcma_setup *setup);
    /* Its vectors, and their places in the point map. */
    void (*declare)(const mfcma_setup *setup, mfcma_shape *shape);
    mfcma_status (*create)(const mfcma_workshop *workshop, void **state, mfcma_error *error);

    /* Its map of one coordinate, on the host: from the search to the objective, and back. */
    double (*map)(const mfcma_start *start, double x);
    double (*unmap)(const mfcma_start *start, double x);

    /* Adds its passes to the update. */
    void (*measure)(void *state, const mfcma_generation *now, mfcma_update *update);
    /* Once those have run: the factor on σ that it allows, in place of the proposed one. */
    double (*limit_factor)(const void *state, const mfcma_generation *now, double factor);
} mfcma_layer;

extern const mfcma_layer mfcma_box_layer;

#endif
