/* A lean search's start, scales and bounds. What a module lends is copied as it is, where it is.
 * Any other rows pass through the host's doubles, a window at a time. */
#include "backends/lean/lean.h"

typedef struct window {
    mfcma_lean *lean;
    const mfcma_starts *source;
    mfcma_range rows;
    mfcma_start *starts;
} window;

/* Right only where that kind holds x exactly. */
static uint16_t narrowed(mfcma_start_kind kind, float x) {
    uint32_t bits = 0;
    memcpy(&bits, &x, sizeof bits);
    const uint32_t size = fabsf(x) < 0x1p-14F ? (uint32_t)(fabsf(x) * 0x1p24F)
                                              : ((bits >> 13) - (112U << 10)) & 0x7FFF;
    return (uint16_t)(kind == MFCMA_START_BFLOAT16 ? bits >> 16 : (bits >> 16 & 0x8000) | size);
}

static void find_starts(void *context, int64_t first, int64_t end, int share) {
    const window *w = context;
    const mfcma_lean *self = w->lean;
    for (int64_t i = first; i < end; i++) {
        mfcma_start *s = &w->starts[i];
        *s = mfcma_start_of(w->source, w->rows.first + i);
        if (mfcma_lean_start_bits(self) == 16)
            ((uint16_t *)self->host_window)[i] = narrowed(self->start_kind, (float)s->x);
        else
            mfcma_set_element(self->host_window, self->base.shape.precision, i, s->x);
        s->centre = mfcma_lean_start_bits(self) > 0 ? 0 : s->radius > 0 ? s->centre : s->x;
    }
}

static mfcma_status add_alike(mfcma_lean *self, int64_t end, const mfcma_start *s,
                              mfcma_error *error) {
    return mfcma_lean_add_stretch(self,
                                  (mfcma_stretch){end, s->sigma, s->lower, s->upper,
                                                  mfcma_margin_for(s->lower, s->upper, s->sigma),
                                                  s->centre, s->radius},
                                  error);
}

static mfcma_status take_window(window *w, mfcma_error *error) {
    mfcma_lean *self = w->lean;
    const int64_t count = mfcma_length(w->rows), bits = mfcma_lean_start_bits(self);
    MFCMA_TRY(w->source->load(w->source->context, w->rows, error));
    mfcma_pool_run(self->base.shape.hardware.pool, find_starts, w, count, 20 * (double)count);
    for (int64_t i = 0; i < count; i++) {
        const mfcma_start *s = &w->starts[i];
        self->extent = mfcma_greater(fabs(s->x), self->extent);
        if (i + 1 == count || s[1].sigma != s->sigma || s[1].lower != s->lower ||
            s[1].upper != s->upper || s[1].centre != s->centre || s[1].radius != s->radius)
            MFCMA_TRY(add_alike(self, w->rows.first + i + 1, s, error));
    }
    return bits > 0 ? mfcma_lean_copy_rows(self, MFCMA_LEAN_START, bits, w->rows, true, error)
                    : MFCMA_OK;
}

static mfcma_status take_by_windows(window *w, mfcma_range rows, mfcma_error *error) {
    mfcma_lean *self = w->lean;
    for (int64_t first = rows.first; first < rows.end; first = w->rows.end) {
        w->rows = (mfcma_range){first, mfcma_min(first + MFCMA_LEAN_WINDOW, rows.end)};
        MFCMA_TRY(take_window(w, error));
        /* The walker makes such a start itself, so one window stands for all. */
        if (w->source->are_alike && mfcma_lean_start_bits(self) == 0 && self->stretch_count == 1)
            w->rows.end = self->stretches->end = rows.end;
    }
    return MFCMA_OK;
}

/* Takes as many of the rows as the module lends, and cuts them to those. */
static mfcma_status take_loan(window *w, mfcma_range *rows, mfcma_error *error) {
    mfcma_lean *self = w->lean;
    const mfcma_lean_span *span = mfcma_lean_span_of(self, rows);
    const mfcma_lean_home *home = span->home;
    const int bits = mfcma_lean_start_bits(self), card = home->hardware.device;
    mfcma_loan loan = {0};
    mfcma_start alike = {0};
    MFCMA_TRY(w->source->borrow(w->source->context, rows->first, card, bits, &loan, &alike, error));
    if (loan.count < 1 || loan.count > mfcma_length(*rows))
        return MFCMA_BAD_INPUT(error, "the module's loan doesn't fit its span");
    rows->end = rows->first + loan.count;
    if (!loan.x0)
        return take_by_windows(w, *rows, error);
    self->extent = fmax(self->extent, fmax(-loan.least, loan.most));
    MFCMA_TRY(add_alike(self, rows->end, &alike, error));
    void *to = mfcma_lean_row_of(span, MFCMA_LEAN_START, bits, rows->first);
    const size_t bytes = (size_t)(loan.count * bits / 8);
    return home->session && loan.card == card
               ? home->walker->device->copy_on_device(home->session, to, loan.x0, bytes, error)
               : mfcma_lean_send(self, home, to, loan.x0, bytes, error);
}

static mfcma_start_kind kind_for(const mfcma_shape *shape, mfcma_narrow_type type) {
    if (!shape->start_varies)
        return MFCMA_START_BY_STRETCH;
    if (type == MFCMA_DETAIL_NOT_NARROW || mfcma_lean_least_bits(shape) > 16)
        return MFCMA_START_REAL;
    return type == MFCMA_DETAIL_BFLOAT16 ? MFCMA_START_BFLOAT16 : MFCMA_START_FLOAT16;
}

static mfcma_status read_start(window *w, mfcma_error *error) {
    const mfcma_shape *shape = &w->lean->base.shape;
    const mfcma_range all = {0, shape->n};
    w->lean->start_kind = kind_for(shape, w->source->narrow_type);
    MFCMA_TRY(mfcma_lean_take_arrays(w->lean, error));
    if (!w->source->borrow)
        return take_by_windows(w, all, error);
    for (mfcma_range some = all; some.first < all.end; some = (mfcma_range){some.end, all.end})
        MFCMA_TRY(take_loan(w, &some, error));
    return MFCMA_OK;
}

/* σ is the largest step size, and the scales are the others' share of it. */
static double share_out_sigma(mfcma_lean *self) {
    double sigma = 0;
    for (int64_t k = 0; k < self->stretch_count; k++)
        sigma = fmax(sigma, self->stretches[k].scale);
    self->extent = fmax(self->extent, sigma);
    sigma = sigma > 0 ? sigma : 1;
    self->least_scale = 1;
    for (int64_t k = 0; k < self->stretch_count; k++) {
        const double scale = self->stretches[k].scale /= sigma;
        self->least_scale = scale > 0 ? fmin(self->least_scale, scale) : self->least_scale;
    }
    return sigma;
}

static mfcma_status take_matrices(mfcma_lean *self, const mfcma_starts *starts,
                                  mfcma_error *error) {
    for (int64_t k = 0; k < starts->matrix_count; k++)
        MFCMA_TRY(
            mfcma_lean_add_matrix(self, starts->shapes[2 * k], starts->shapes[2 * k + 1], error));
    return mfcma_lean_matrices_end(self) == self->base.shape.n
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "draws rank-one needs to know the weight matrices, so x0 "
                                        "must be a PyTorch module");
}

mfcma_status mfcma_lean_start(mfcma_backend *backend, const mfcma_starts *starts, double *sigma,
                              double *extent, mfcma_error *error) {
    mfcma_lean *self = (mfcma_lean *)backend;
    if (backend->shape.draws == MFCMA_RANK_ONE_DRAWS)
        MFCMA_TRY(take_matrices(self, starts, error));
    window w = {
        self, starts, {0}, mfcma_allocate(mfcma_lean_window(self, 0).end, sizeof *w.starts)};
    const mfcma_status status =
        w.starts ? read_start(&w, error) : MFCMA_NO_MEMORY(error, "the search");
    mfcma_free(w.starts);
    MFCMA_TRY(status);
    *sigma = share_out_sigma(self);
    *extent = self->extent;
    return mfcma_lean_send_stretches(self, error);
}
