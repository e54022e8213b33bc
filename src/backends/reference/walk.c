/* A lean search's points, from the formula. */
#include "backends/reference/formulas.h"
#include "support/philox.h"

static int sign_at(const mfcma_walk *w, uint64_t position, int64_t row) {
    const uint32_t word =
        mfcma_word_at(w->seed, MFCMA_STREAM_POPULATION, position + (uint64_t)row / 32);
    return word >> row % 32 & 1 ? -1 : 1;
}

static double start_at(const mfcma_walk *w, const mfcma_stretch *s, int64_t row) {
    if (w->start_kind == MFCMA_START_BY_STRETCH)
        return fmin(fmax(s->centre + s->radius * mfcma_scatter(w->seed, (uint32_t)row), s->lower),
                    s->upper);
    if (w->start_kind == MFCMA_START_REAL)
        return mfcma_element(w->start, w->precision, row - w->rows.first);
    const int half = ((const uint16_t *)w->start)[row - w->rows.first],
              digits = w->start_kind == MFCMA_START_FLOAT16 ? 10 : 7, one = 1 << digits,
              exponent = half % 32768 / one, bias = 16384 / one - 1;
    return (half < 32768 ? 1 : -1) * ldexp(half % one + (exponent > 0 ? one : 0),
                                           (exponent > 0 ? exponent : 1) - bias - digits);
}

static double moved(const mfcma_stretch *s, double x, double by) {
    if (x < s->lower + s->margin)
        x = s->lower - s->margin + 2 * sqrt(s->margin) * sqrt(x - s->lower);
    else if (x > s->upper - s->margin)
        x = s->upper + s->margin - 2 * sqrt(s->margin) * sqrt(s->upper - x);
    return mfcma_reference_fold(x + by, s->lower, s->upper, s->margin);
}

static mfcma_status walk(const mfcma_hardware *hardware, const mfcma_walk *w, mfcma_error *error) {
    const mfcma_stretch *s = w->stretches;
    for (int64_t row = w->rows.first, i = 0; row < w->rows.end; row++, i++) {
        while (s->end <= row)
            s++;
        uint64_t d = w->from ? (uint64_t)mfcma_whole_at(w->from, w->from_bits, i) : 0;
        for (int k = 0; k < w->count; k++)
            d += (uint64_t)w->term[k].weight * (uint64_t)sign_at(w, w->term[k].position, row);
        if (w->to_bits > 0) {
            mfcma_set_whole(w->to, w->to_bits, i, (int64_t)d);
            continue;
        }
        const double x = start_at(w, s, row),
                     by = s->scale * (w->unit * (double)((int64_t)d & w->mask) +
                                      w->sigma * sign_at(w, w->position, row));
        mfcma_set_element(w->to, w->precision, i,
                          by == 0    ? x
                          : w->folds ? moved(s, x, by)
                                     : x + by);
    }
    return MFCMA_OK;
}

const mfcma_walker mfcma_reference_walker = {walk};
