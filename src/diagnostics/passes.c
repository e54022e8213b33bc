/* Runs every pass with arguments that are all in play: a short search leaves many at 0 or 1. */
#include "diagnostics/verification.h"
#include "support/numbers.h"
#include "support/philox.h"

enum { ROWS = 1031, FIRST = MFCMA_FIRST_PRIVATE_VECTOR };

#define NAME_OF(name, sums, maxima, positions) #name,
static const char *const names[] = {MFCMA_FOR_EACH_PASS(NAME_OF)};

typedef struct outcome {
    double operand[MFCMA_MOST_OPERANDS][ROWS];
    mfcma_pass pass;
} outcome;

/* The first operand, and p_c, have both signs. The others are positive, with a few zeros. */
static void make_operand(int which, double *values) {
    for (int i = 0; i < ROWS; i++) {
        const float normal = mfcma_normal_at((uint64_t)which, MFCMA_STREAM_START, (uint64_t)i);
        values[i] = which % MFCMA_MOST_OPERANDS == 0 ? normal
                    : i % (7 + which) == 0           ? 0
                                                     : fabsf(normal);
    }
}

static mfcma_status run_pass(mfcma_backend *backend, int kind, outcome *out, mfcma_error *error) {
    double path[ROWS], arguments[sizeof out->pass.with / sizeof(double)];
    for (int k = 0; k < MFCMA_COUNT_OF(arguments); k++)
        arguments[k] = 0.7 - 0.11 * k;
    out->pass = (mfcma_pass){.kind = (mfcma_pass_kind)kind};
    memcpy(&out->pass.with, arguments, sizeof arguments);
    for (int k = 0; k < MFCMA_MOST_OPERANDS; k++) {
        out->pass.operand[k] = FIRST + k;
        make_operand(k, out->operand[k]);
        MFCMA_TRY(mfcma_write_column(backend, FIRST + k, 0, out->operand[k], error));
    }
    make_operand(MFCMA_MOST_OPERANDS, path);
    MFCMA_TRY(mfcma_write_column(backend, MFCMA_ARCHIVE, 0, path, error));
    const mfcma_pass_list list = {1, {&out->pass}, path, 0};
    MFCMA_TRY(backend->ops->run(backend, &list, error));
    for (int k = 0; k < MFCMA_MOST_OPERANDS; k++)
        MFCMA_TRY(mfcma_read_column(backend, FIRST + k, 0, out->operand[k], error));
    return MFCMA_OK;
}

static mfcma_status compare_passes(mfcma_verification *v, mfcma_backend *reference,
                                   mfcma_backend *tested, mfcma_error *error) {
    outcome expected, found;
    for (int kind = 0; kind < MFCMA_COUNT_OF(names); kind++) {
        mfcma_format(v->current_case, sizeof v->current_case, "%s", names[kind]);
        MFCMA_TRY(run_pass(reference, kind, &expected, error));
        MFCMA_TRY(run_pass(tested, kind, &found, error));
        for (int k = 0; k < MFCMA_MOST_OPERANDS; k++)
            mfcma_compare(v, MFCMA_CHECK_PASSES, expected.operand[k], found.operand[k], ROWS, 0);
        for (int k = 0; k < mfcma_totals_of(found.pass.kind); k++)
            mfcma_compare(v, MFCMA_CHECK_PASSES, &expected.pass.total[k], &found.pass.total[k], 1,
                          0);
    }
    return MFCMA_OK;
}

mfcma_status mfcma_check_passes(mfcma_verification *v, mfcma_error *error) {
    mfcma_solver *solver = NULL; /* only to choose the hardware */
    MFCMA_TRY(mfcma_create(ROWS, &v->options, &solver, error));
    mfcma_shape shape = {.n = ROWS,
                         .precision = solver->settings.setup.precision,
                         .columns = 1,
                         .first_columns = 1,
                         .share_points = 1,
                         .most_points = 1,
                         .most_directions = 1,
                         .vector[MFCMA_DIAGONAL].name = "diagonal",
                         .hardware = solver->settings.hardware};
    mfcma_declare_sum(&shape, MFCMA_MEAN_SHIFT);
    for (int k = 0; k < MFCMA_MOST_OPERANDS; k++)
        shape.vector[FIRST + k].name = "operand";
    mfcma_backend *reference = NULL, *tested = NULL;
    mfcma_status status = mfcma_reference_backend.create(&shape, &reference, error);
    if (status == MFCMA_OK)
        status = solver->settings.backend->create(&shape, &tested, error);
    if (status == MFCMA_OK)
        status = compare_passes(v, reference, tested, error);
    if (reference)
        reference->ops->destroy(reference);
    if (tested)
        tested->ops->destroy(tested);
    mfcma_destroy(solver);
    return status;
}
