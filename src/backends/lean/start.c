/* A lean search's start, scales and bounds, a window of rows at a time. */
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
        s->centre = self->start ? 0 : s->radius > 0 ? s->centre : s->x;
    }
}

static mfcma_status load(window *w, int64_t first, mfcma_error *error) {
    w->rows = mfcma_lean_window(w->lean, first);
    const int64_t count = mfcma_length(w->rows);
    MFCMA_TRY(w->source->load(w->source->context, w->rows, error));
    mfcma_pool_run(w->lean->base.shape.hardware.pool, find_starts, w, count, 20 * (double)count);
    return MFCMA_OK;
}

/* It reads the start once more, so that there is never a wider copy. */
static mfcma_status choose_kind(window *w, mfcma_error *error) {
    const mfcma_shape *shape = &w->lean->base.shape;
    bool is_bfloat = mfcma_lean_least_bits(shape) == 16, is_half = is_bfloat;
    for (int64_t first = 0; first < shape->n && (is_bfloat || is_half); first = w->rows.end) {
        MFCMA_TRY(load(w, first, error));
        for (int64_t i = 0; i < mfcma_length(w->rows); i++) {
            const float x = (float)w->starts[i].x;
            is_bfloat &= mfcma_widen(MFCMA_START_BFLOAT16, narrowed(MFCMA_START_BFLOAT16, x)) == x;
            is_half =
                is_half && mfcma_widen(MFCMA_START_FLOAT16, narrowed(MFCMA_START_FLOAT16, x)) == x;
        }
    }
    w->lean->start_kind = is_bfloat ? MFCMA_START_BFLOAT16
                          : is_half ? MFCMA_START_FLOAT16
                                    : MFCMA_START_REAL;
    return MFCMA_OK;
}

static mfcma_status take_rows(const window *w, mfcma_error *error) {
    mfcma_lean *self = w->lean;
    for (int64_t i = 0, count = mfcma_length(w->rows); i < count; i++) {
        const mfcma_start *s = &w->starts[i];
        self->extent = mfcma_greater(fabs(s->x), self->extent);
        if (i + 1 == count || s[1].sigma != s->sigma || s[1].lower != s->lower ||
            s[1].upper != s->upper || s[1].centre != s->centre || s[1].radius != s->radius)
            MFCMA_TRY(mfcma_lean_add_stretch(
                self,
                (mfcma_stretch){w->rows.first + i + 1, s->sigma, s->lower, s->upper,
                                mfcma_margin_for(s->lower, s->upper, s->sigma), s->centre,
                                s->radius},
                error));
    }
    return self->start ? mfcma_lean_copy_rows(self, self->start, mfcma_lean_start_bits(self),
                                              w->rows, true, error)
                       : MFCMA_OK;
}

static mfcma_status read_start(window *w, mfcma_error *error) {
    if (w->lean->base.shape.start_varies)
        MFCMA_TRY(choose_kind(w, error));
    MFCMA_TRY(mfcma_lean_take_arrays(w->lean, error));
    for (int64_t first = 0; first < w->lean->base.shape.n; first = w->rows.end) {
        MFCMA_TRY(load(w, first, error));
        MFCMA_TRY(take_rows(w, error));
        /* The walker makes such a start itself, so one window stands for all. */
        if (w->source->are_alike && !w->lean->start && w->lean->stretch_count == 1)
            w->rows.end = w->lean->stretches->end = w->lean->base.shape.n;
    }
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
