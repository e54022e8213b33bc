/* Method lean beside the reference: both are told the reference's values. */
#include "diagnostics/verification.h"
#include "support/numbers.h"

/* Past a tile of the CPU's, and no multiple of a word. */
enum { N = 8192 + 37, POPULATION = 6, GENERATIONS = 4 };

typedef struct pair {
    mfcma_solver *solver[2];
    double x[2][N];
} pair;

static mfcma_status compare_generation(mfcma_verification *v, pair *p, mfcma_error *error) {
    const mfcma_batch *batch[2];
    double values[POPULATION + MFCMA_MAX_EXTRAS] = {0};
    for (int k = 0; k < 2; k++)
        MFCMA_TRY(mfcma_ask(p->solver[k], &batch[k], error));
    const int64_t count = batch[0]->count;
    for (int64_t point = 0; point < count; point++) {
        for (int64_t i = 0; i < N; i++) {
            for (int k = 0; k < 2; k++)
                p->x[k][i] = mfcma_element(batch[k]->x, batch[k]->precision, point * N + i);
            values[point] += p->x[0][i];
        }
        mfcma_compare(v, MFCMA_CHECK_LEAN, p->x[0], p->x[1], N, 1);
    }
    for (int k = 0; k < 2; k++) {
        MFCMA_TRY(mfcma_tell(p->solver[k], values, count, error));
        MFCMA_TRY(mfcma_get_best(p->solver[k], p->x[k], error));
    }
    mfcma_compare(v, MFCMA_CHECK_LEAN, p->x[0], p->x[1], N, 1);
    return MFCMA_OK;
}

static mfcma_status compare_run(mfcma_verification *v, pair *p, int precision, mfcma_error *error) {
    mfcma_options options = v->options;
    mfcma_format(v->current_case, sizeof v->current_case, "%d bits", precision);
    for (int i = 0; i < N; i++)
        p->x[0][i] = 1.0 / (1 + (i >> 9) % 3);
    options.value[MFCMA_OPTION_SIGMA] = (mfcma_value){.given = true, .values = p->x[0], .count = N};
    mfcma_borrow_text(&options, MFCMA_OPTION_METHOD, "lean");
    mfcma_borrow_number(&options, MFCMA_OPTION_PRECISION, precision);
    mfcma_borrow_number(&options, MFCMA_OPTION_POPULATION, POPULATION);
    mfcma_borrow_number(&options, MFCMA_OPTION_X0, 0.5);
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
    for (int precision = 32; precision <= 64 && status == MFCMA_OK; precision *= 2) {
        status = compare_run(v, p, precision, error);
        for (int k = 0; k < 2; k++) {
            mfcma_destroy(p->solver[k]);
            p->solver[k] = NULL;
        }
    }
    mfcma_free(p);
    return status;
}
