/* Joins a search to the model of its residuals and constraints (layers/model/model.h). While the
 * model leads, it sets the mean and σ, and the method, the step rule, the layers and the stop rules
 * learn nothing.
 *
 * It sleeps until the ranking has learned from a generation with residuals, or with unequal
 * violations. So a run is the same whether their counts are declared before or after the first ask,
 * and constraints that are always met change nothing. */
#ifndef MFCMA_SEARCH_STEERING_H
#define MFCMA_SEARCH_STEERING_H

#include "layers/model/model.h"
#include "search/search.h"

typedef struct mfcma_steering {
    mfcma_model *model; /* NULL if the search has none */
    bool is_awake;
    double ranking_sigma; /* as the model's turn began */
    double first_sigma;   /* the largest of the variables' */
    /* A narrow window can't heed the bounds, so the model sees points as before the box's fold. */
    bool is_unfolded;
    double *mean, *point, *ranking_mean;
    mfcma_arena arena;
} mfcma_steering;

double mfcma_steering_bytes(const mfcma_plan *plan);
/* After a failure there is nothing to free. */
mfcma_status mfcma_make_steering(const mfcma_plan *plan, const mfcma_starts *starts,
                                 mfcma_steering *made, mfcma_error *error);
void mfcma_transfer_steering(mfcma_steering *self, int64_t n, mfcma_stream *stream);

static inline bool mfcma_is_steering(const mfcma_steering *self) {
    return self->is_awake && mfcma_model_leads(self->model);
}

/* Collective. Shows the model a complete generation that it has led. */
mfcma_status mfcma_show_generation(mfcma_search *search, const mfcma_ledger *ledger,
                                   mfcma_error *error);
/* Collective. Ends every generation, whoever led it. */
mfcma_status mfcma_steer(mfcma_search *search, mfcma_error *error);
/* The mean is about to be put elsewhere, so σ is the ranking's again. */
void mfcma_interrupt_steering(mfcma_search *search, bool is_retreat);

#endif
