/* A lean search's first mean, scales and bounds, a window of rows at a time. */
#include "search/search.h"

typedef struct window {
    const mfcma_search *search;
    mfcma_lean *lean;
    int64_t first;
    mfcma_start *starts;
} window;

static void find_starts(void *context, int64_t first, int64_t end, int share) {
    const window *w = context;
    const mfcma_setup *setup = &w->search->plan.setup;
    for (int64_t i = first; i < end; i++) {
        mfcma_start *start = &w->starts[i];
        *start = mfcma_start_of(&w->search->starts, w->first + i);
        start->x = setup->bounded ? mfcma_box_layer.unmap(start, start->x) : start->x;
        mfcma_set_element(w->lean->host_window, setup->precision, i, start->x);
    }
}

static mfcma_status start_rows(window *w, int64_t count, mfcma_error *error) {
    const mfcma_starts *starts = &w->search->starts;
    const mfcma_range rows = {w->first, w->first + count};
    MFCMA_TRY(starts->load(starts->context, rows, error));
    mfcma_pool_run(w->search->plan.hardware.pool, find_starts, w, count, 20 * (double)count);
    for (int64_t i = 0; i < count; i++) {
        const mfcma_start *s = &w->starts[i];
        w->lean->extent = mfcma_greater(fabs(s->x), w->lean->extent);
        if (i + 1 == count || s[1].sigma != s->sigma || s[1].lower != s->lower ||
            s[1].upper != s->upper)
            MFCMA_TRY(mfcma_lean_add_stretch(
                w->lean,
                (mfcma_stretch){w->first + i + 1, s->sigma, s->lower, s->upper, mfcma_margin_of(s)},
                error));
    }
    return mfcma_lean_copy_mean(w->lean, rows, true, error);
}

/* σ is the largest step size, and the scales are the others' share of it. */
static void share_out_sigma(mfcma_search *search, mfcma_lean *lean) {
    double sigma = 0;
    for (int64_t k = 0; k < lean->stretch_count; k++)
        sigma = fmax(sigma, lean->stretches[k].scale);
    search->now.sigma = sigma > 0 ? sigma : 1;
    lean->least_scale = 1;
    for (int64_t k = 0; k < lean->stretch_count; k++) {
        const double scale = lean->stretches[k].scale /= search->now.sigma;
        lean->least_scale = scale > 0 ? fmin(lean->least_scale, scale) : lean->least_scale;
    }
    search->history.initial_extent = lean->extent = fmax(lean->extent, sigma);
}

mfcma_status mfcma_start_lean(mfcma_search *search, mfcma_lean *lean, mfcma_error *error) {
    const int64_t n = search->plan.setup.n;
    window w = {search, lean, 0, mfcma_allocate(mfcma_min(n, MFCMA_LEAN_WINDOW), sizeof *w.starts)};
    mfcma_status status = w.starts ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the search");
    for (; w.first < n && status == MFCMA_OK; w.first += MFCMA_LEAN_WINDOW)
        status = start_rows(&w, mfcma_min(MFCMA_LEAN_WINDOW, n - w.first), error);
    mfcma_free(w.starts);
    MFCMA_TRY(status);
    share_out_sigma(search, lean);
    return mfcma_lean_send_stretches(lean, error);
}
