/* Lean's one primitive beside the reference's, with lists of terms that no short search has. */
#include "diagnostics/workbench.h"
#include "support/numbers.h"

/* The second stretch holds whole blocks and tiles, and the others end inside one. */
enum { N = 3 * 4096 + 37, STRETCHES = 4 };
static const mfcma_stretch stretches[STRETCHES] = {{101, 0.5, -1.5, 1.5, 0.25, 0.5, 1},
                                                   {8300, 1, -2, 1.25, 0.125, -0.25, 1.5},
                                                   {8301, 0.75, -1, 1, 0.125, 0, 0.5},
                                                   {N, 0.25, -1, 3, 0.5, 1, 0}};

/* A device draws the signs of 32 terms at a time, and σ's count as one more. */
static const struct walk_case {
    int precision, from_bits, to_bits, terms; /* 0 bits: from nothing, or to a point */
    mfcma_start_kind start_kind;
    bool folds;
    double sigma;
    mfcma_range rows;
} cases[] = {
    {32, 16, 16, 33, .rows = {0, N}},
    {32, 0, 16, 32, .rows = {0, 1024}},
    {32, 16, 16, 2, .rows = {1023, 1100}},
    {32, 16, 32, MFCMA_MOST_TERMS, .rows = {1001, 2100}},
    {32, 32, 32, 1, .rows = {0, N}},
    {64, 64, 64, 65, .rows = {7, 1100}},
    {32, 16, 0, 31, MFCMA_START_FLOAT16, true, 0.25, {0, 1100}},
    {32, 32, 0, 32, MFCMA_START_REAL, false, 0.25, {8001, 9001}},
    {64, 64, 0, 33, MFCMA_START_BY_STRETCH, true, 0, {8001, 9001}},
    {32, 16, 0, 0, MFCMA_START_BFLOAT16, false, 0.25, {0, N}},
    {32, 16, 0, 0, MFCMA_START_FLOAT16, false, 0, {4095, 8193}},
    {32, 0, 0, 0, MFCMA_START_REAL, false, 0.25, {3, N - 1}},
    {32, 32, 0, 0, MFCMA_START_BY_STRETCH, false, 0.25, {0, N}},
    {64, 64, 0, 0, MFCMA_START_REAL, false, 0.25, {4001, N}},
    {64, 0, 0, 0, MFCMA_START_BY_STRETCH, false, 0.25, {4096, 8192}},
    {32, 16, 0, 0, MFCMA_START_BFLOAT16, true, 0.25, {5000, 5001}},
};

typedef struct arrays {
    mfcma_twin from, start, to, stretches;
    double *expected, *found;
} arrays;

static void make_up_rows(const struct walk_case *c, const arrays *a) {
    /* The 16-bit numbers below these are below 1 in size. */
    const double one = c->start_kind == MFCMA_START_BFLOAT16 ? 0x3F80 : 0x3C00;
    for (int64_t i = 0; i < N; i++) {
        const double x = mfcma_made_up(1, i);
        mfcma_set_whole(a->from.here, c->from_bits, i, (int64_t)(3000 * mfcma_made_up(0, i)));
        if (c->start_kind == MFCMA_START_REAL)
            mfcma_set_element(a->start.here, c->precision, i, x);
        else
            ((uint16_t *)a->start.here)[i] =
                (uint16_t)((x < 0 ? 0x8000 : 0) + one * (1 - x * x * x * x) * 0.9999);
    }
}

static mfcma_walk walk_of(const struct walk_case *c, uint64_t seed) {
    mfcma_walk walk = {.rows = c->rows,
                       .stretch_count = STRETCHES,
                       .mask = -4,
                       .seed = seed,
                       .position = (uint64_t)1 << 40,
                       .unit = 0x1p-12,
                       .sigma = c->sigma,
                       .precision = c->precision,
                       .from_bits = c->from_bits > 0 ? c->from_bits : c->precision,
                       .to_bits = c->to_bits,
                       .count = c->terms,
                       .start_kind = c->start_kind,
                       .folds = c->folds};
    for (int k = 0; k < c->terms; k++)
        walk.term[k] = (mfcma_term){(uint64_t)k << 14, k % 3 == 0 ? -20 - k : 20 + k};
    return walk;
}

/* With the rows after the last, which must stay as they were. */
static void widen(const struct walk_case *c, const void *to, double *values) {
    for (int64_t i = 0; i < N; i++)
        values[i] = c->to_bits > 0 ? (double)mfcma_whole_at(to, c->to_bits, i)
                                   : mfcma_element(to, c->precision, i);
}

static mfcma_status compare_walk(mfcma_workbench *bench, const struct walk_case *c, const arrays *a,
                                 mfcma_error *error) {
    mfcma_walk walk = walk_of(c, bench->settings->setup.seed);
    const int64_t skipped_bytes = c->to_bits == 16 ? c->rows.first % 2 * 2 : 0;
    make_up_rows(c, a);
    memset(a->to.here, 0, a->to.bytes);
    MFCMA_TRY(mfcma_send_twin(bench, a->from, error));
    MFCMA_TRY(mfcma_send_twin(bench, a->start, error));
    MFCMA_TRY(mfcma_send_twin(bench, a->to, error));

    walk.from = c->from_bits > 0 ? a->from.here : NULL;
    walk.start = a->start.here;
    walk.to = (char *)a->to.here + skipped_bytes;
    walk.stretches = stretches;
    MFCMA_TRY(mfcma_reference_backend.walker->walk(&bench->hardware, &walk, error));
    widen(c, a->to.here, a->expected);
    memset(a->to.here, 0, a->to.bytes);

    walk.from = c->from_bits > 0 ? a->from.there : NULL;
    walk.start = a->start.there;
    walk.to = (char *)a->to.there + skipped_bytes;
    walk.stretches = a->stretches.there;
    MFCMA_TRY(bench->settings->backend->walker->walk(&bench->hardware, &walk, error));
    MFCMA_TRY(mfcma_fetch_twin(bench, a->to, error));
    widen(c, a->to.here, a->found);
    mfcma_compare(bench->v, c->to_bits > 0 ? MFCMA_CHECK_LEAN_STEPS : MFCMA_CHECK_LEAN, a->expected,
                  a->found, N, 1);
    return MFCMA_OK;
}

mfcma_status mfcma_check_walks(mfcma_workbench *bench, mfcma_error *error) {
    arrays a = {.expected = mfcma_arena_take(&bench->arena, N, sizeof(double)),
                .found = mfcma_arena_take(&bench->arena, N, sizeof(double))};
    if (bench->arena.failed)
        return MFCMA_NO_MEMORY(error, "the comparison's buffers");
    MFCMA_TRY(mfcma_take_twin(bench, N * sizeof(double), &a.from, error));
    MFCMA_TRY(mfcma_take_twin(bench, N * sizeof(double), &a.start, error));
    MFCMA_TRY(mfcma_take_twin(bench, N * sizeof(double), &a.to, error));
    MFCMA_TRY(mfcma_take_twin(bench, sizeof stretches, &a.stretches, error));
    memcpy(a.stretches.here, stretches, sizeof stretches);
    MFCMA_TRY(mfcma_send_twin(bench, a.stretches, error));
    for (const struct walk_case *c = cases; c < cases + MFCMA_COUNT_OF(cases); c++) {
        mfcma_format(bench->v->current_case, sizeof bench->v->current_case,
                     "%d bits, %d terms, rows %lld to %lld", c->precision, c->terms,
                     (long long)c->rows.first, (long long)c->rows.end);
        MFCMA_TRY(compare_walk(bench, c, &a, error));
    }
    return MFCMA_OK;
}
