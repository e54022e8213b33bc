/* Method lean beside the reference: both are told the reference's values. */
#include "diagnostics/verification.h"
#include "mfcma/detail/in_place.h"
#include "support/numbers.h"

/* Past a tile of the CPU's, and no multiple of a word. */
enum { N = 8192 + 37, POPULATION = 6, GENERATIONS = 4 };

static const struct lean_case {
    int precision, digits; /* 0 for no module, and no x0 */
    mfcma_narrow_type narrow_type;
} cases[] = {
    {32, 0}, {64, 0}, {32, 7, MFCMA_DETAIL_BFLOAT16}, {32, 10, MFCMA_DETAIL_FLOAT16}, {32, 20}};

typedef struct pair {
    mfcma_solver *solver[2];
    double x[2][N], first[N];
} pair;

static int read_start(int64_t first, int64_t count, double *x0, double *sigma, void *digits) {
    for (int64_t i = 0; i < count; i++) {
        x0[i] = ldexp((double)((first + i) % (1 << *(int *)digits)), -*(int *)digits);
        sigma[i] = 1.0 / (double)(1 + ((first + i) >> 9) % 3);
    }
    return 0;
}

static mfcma_status compare_column(mfcma_verification *v, pair *p, mfcma_array array,
                                   int64_t column, mfcma_error *error) {
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(mfcma_read_column(p->solver[k]->search->local, array, column, p->x[k], error));
    mfcma_compare(v, MFCMA_CHECK_LEAN, p->x[0], p->x[1], N, 1);
    return MFCMA_OK;
}

/* A point of the second generation is the best, and must be found again bit for bit. */
static mfcma_status compare_generation(mfcma_verification *v, pair *p, mfcma_error *error) {
    const mfcma_batch *batch = NULL;
    double values[POPULATION + MFCMA_MAX_EXTRAS] = {0};
    mfcma_backend *tested = p->solver[1]->search->local;
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(mfcma_ask(p->solver[k], &batch, error));
    for (int64_t point = 0; point < batch->count; point++) {
        MFCMA_TRY(compare_column(v, p, MFCMA_POINTS, point, error));
        for (int64_t i = 0; i < N; i++) {
            values[point] += p->x[0][i];
            p->x[0][i] =
                batch->x ? mfcma_element(batch->x, batch->precision, point * N + i) : p->x[1][i];
        }
        mfcma_compare(v, MFCMA_CHECK_LEAN, p->x[0], p->x[1], N, 1);
    }
    if (batch->generation == 1) {
        MFCMA_TRY(mfcma_read_column(tested, MFCMA_POINTS, 0, p->first, error));
        values[0] = -N; /* below any sum in the box */
    } else if (batch->generation > 1) {
        MFCMA_TRY(mfcma_read_column(tested, MFCMA_KEPT, 1, p->x[1], error));
        mfcma_compare(v, MFCMA_CHECK_BEST, p->first, p->x[1], N, 0);
    }
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(mfcma_tell(p->solver[k], values, batch->count, error));
    MFCMA_TRY(compare_column(v, p, MFCMA_KEPT, MFCMA_START, error));
    return compare_column(v, p, MFCMA_KEPT, 1, error);
}

static mfcma_status compare_run(mfcma_verification *v, pair *p, struct lean_case c,
                                mfcma_error *error) {
    mfcma_options options = v->options;
    mfcma_module module = {read_start, &c.digits, c.narrow_type};
    mfcma_format(v->current_case, sizeof v->current_case, "%d bits, a start of %d digits",
                 c.precision, c.digits);
    if (c.digits > 0)
        mfcma_detail_set_source(&options, &module);
    mfcma_borrow_text(&options, MFCMA_OPTION_METHOD, "lean");
    mfcma_borrow_text(&options, MFCMA_OPTION_NOISY, "no");
    mfcma_borrow_number(&options, MFCMA_OPTION_PRECISION, c.precision);
    mfcma_borrow_number(&options, MFCMA_OPTION_POPULATION, POPULATION);
    mfcma_borrow_number(&options, MFCMA_OPTION_UPPER, 2);
    mfcma_borrow_number(&options, MFCMA_OPTION_LOWER, 0);
    MFCMA_TRY(mfcma_create(N, &options, &p->solver[1], error));
    mfcma_borrow_text(&options, MFCMA_OPTION_BACKEND, "reference");
    MFCMA_TRY(mfcma_create(N, &options, &p->solver[0], error));
    for (int generation = 0; generation < GENERATIONS; generation++)
        MFCMA_TRY(compare_generation(v, p, error));
    return MFCMA_OK;
}

mfcma_status mfcma_check_lean(mfcma_verification *v, mfcma_error *error) {
    pair *p = mfcma_allocate(1, sizeof *p);
    mfcma_status status = p ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the check of method lean");
    for (int i = 0; i < MFCMA_COUNT_OF(cases) && status == MFCMA_OK; i++) {
        status = compare_run(v, p, cases[i], error);
        for (int k = 0; k < 2; k++) {
            mfcma_destroy(p->solver[k]);
            p->solver[k] = NULL;
        }
    }
    mfcma_free(p);
    return status;
}
