/* A lean search's points, from the formula. */
#include "backends/reference/formulas.h"
#include "support/philox.h"

static mfcma_status walk(const mfcma_hardware *hardware, const mfcma_walk *w, mfcma_error *error) {
    const mfcma_stretch *stretch = w->stretches;
    for (int64_t row = w->rows.first; row < w->rows.end; row++) {
        while (stretch->end <= row)
            stretch++;
        double x = mfcma_element(w->from, w->precision, row - w->rows.first);
        for (int k = 0; k < w->count; k++) {
            const uint32_t word = mfcma_word_at(w->seed, MFCMA_STREAM_POPULATION,
                                                w->term[k].position + (uint64_t)row / 32);
            x += stretch->scale * w->term[k].weight * (word >> row % 32 & 1 ? -1 : 1);
        }
        if (w->folds)
            x = mfcma_reference_fold(x, stretch->lower, stretch->upper, stretch->margin);
        mfcma_set_element(w->to, w->precision, row - w->rows.first, x);
    }
    return MFCMA_OK;
}

const mfcma_walker mfcma_reference_walker = {walk};
