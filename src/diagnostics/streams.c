/* Checks on the normal stream and on addressing, which on cuda only real hardware can settle. */
#include "diagnostics/verification.h"
#include "run/problem.h"
#include "support/error.h"
#include "support/numbers.h"
#include "support/philox.h"

enum { DEPTH = 3 }; /* the least that takes a GEMM, or the kernel for a deep archive */

typedef struct fixture {
    mfcma_solver *solver;
    mfcma_problem *problem;
    mfcma_binding binding;
    mfcma_backend *slice;
    double *pattern;
} fixture;

static mfcma_status finish(fixture *f, mfcma_status status) {
    if (f->slice)
        f->slice->ops->destroy(f->slice);
    mfcma_free(f->pattern);
    mfcma_unbind(&f->binding);
    mfcma_destroy(f->solver);
    mfcma_problem_close(f->problem);
    *f = (fixture){0};
    return status;
}

static mfcma_status create(fixture *f, const mfcma_verification *v, const char *method,
                           const char *draws, int64_t n, int64_t population, mfcma_error *error) {
    mfcma_options options = v->options;
    mfcma_borrow_text(&options, MFCMA_OPTION_METHOD, method);
    mfcma_borrow_text(&options, MFCMA_OPTION_DRAWS, draws);
    mfcma_borrow_number(&options, MFCMA_OPTION_PRECISION, 32);
    mfcma_borrow_number(&options, MFCMA_OPTION_POPULATION, (double)population);
    mfcma_borrow_number(&options, MFCMA_OPTION_WINDOW, DEPTH);
    return mfcma_create(n, &options, &f->solver, error);
}

/* With an empty archive, Y is Z. The offsets cross each carry in the counter, and step back. */
static mfcma_status check_normals(fixture *f, mfcma_verification *v, mfcma_error *error) {
    static const uint64_t offsets[] = {0, (1U << 18) - 4096, (1ULL << 32) - 4096,
                                       (1ULL << 50) - 4096, 96};
    enum { N = 4099, DIRECTIONS = 3 };
    MFCMA_TRY(create(f, v, "paper", "normal", N, DIRECTIONS, error));
    mfcma_backend *backend = f->solver->search->local;
    double expected[N], found[N];
    for (int i = 0; i < MFCMA_COUNT_OF(offsets); i++) {
        mfcma_format(v->current_case, sizeof v->current_case, "offset %llu",
                     (unsigned long long)offsets[i]);
        MFCMA_TRY(backend->ops->sample(backend,
                                       &(mfcma_sampling){.stream_offset = offsets[i],
                                                         .layout.directions = DIRECTIONS,
                                                         .share = {0, DIRECTIONS},
                                                         .isotropic_scale = 1,
                                                         .sigma = 1},
                                       (mfcma_range){0, DIRECTIONS}, error));
        for (int64_t j = 0; j < DIRECTIONS; j++) {
            const uint64_t position = mfcma_stream_position(&backend->shape, offsets[i], j) +
                                      (uint64_t)mfcma_weight_rows(&backend->shape);
            for (uint64_t row = 0; row < N; row++)
                expected[row] =
                    mfcma_normal_at(backend->shape.seed, MFCMA_STREAM_POPULATION, position + row);
            MFCMA_TRY(backend->ops->read(backend, MFCMA_DIRECTIONS, j, 1, found, error));
            mfcma_compare(v, i == 0 ? MFCMA_CHECK_NORMALS : MFCMA_CHECK_OFFSETS, expected, found, N,
                          0);
        }
    }
    return MFCMA_OK;
}

/* Samples with a given mean, diagonal and archive, and evaluates where the points lie. */
static mfcma_status sample_and_evaluate(mfcma_backend *backend, mfcma_binding *binding,
                                        const double *pattern, mfcma_range points, double *fitness,
                                        mfcma_error *error) {
    static const double column_weights[DEPTH] = {2, 1, 0.5};
    mfcma_batch batch = {.n = backend->shape.n,
                         .count = mfcma_length(points),
                         .stride = backend->shape.n,
                         .precision = 32,
                         .device = -1};
    MFCMA_TRY(backend->ops->reserve(backend, DEPTH, error));
    MFCMA_TRY(backend->ops->write(backend, MFCMA_MEAN, 0, 1, pattern, error));
    MFCMA_TRY(backend->ops->write(backend, MFCMA_DIAGONAL, 0, 1, pattern, error));
    for (int64_t column = 0; column < DEPTH; column++)
        MFCMA_TRY(backend->ops->write(backend, MFCMA_ARCHIVE, column, 1, pattern, error));
    MFCMA_TRY(backend->ops->sample(backend,
                                   &(mfcma_sampling){.layout.directions = points.end,
                                                     .share = points,
                                                     .filled = DEPTH,
                                                     .column_weights = column_weights,
                                                     .isotropic_scale = 1,
                                                     .sigma = 1},
                                   points, error));
    MFCMA_TRY(
        backend->ops->view(backend, points, NULL, backend->device_fitness != NULL, &batch, error));
    MFCMA_TRY(binding->evaluator.evaluate(
        binding, &batch, backend->device_fitness ? backend->device_fitness : fitness, error));
    return backend->device_fitness ? backend->ops->fetch_fitness(backend, backend->device_fitness,
                                                                 64, batch.count, fitness, error)
                                   : MFCMA_OK;
}

/* The reference draws the last two points alone, so the population may be larger than the host's
 * memory. No points are mirrored, so the fill and the GEMM's product are as large as X. */
static mfcma_status check_last_pair(fixture *f, mfcma_verification *v, mfcma_checked_stage stage,
                                    const char *draws, int64_t n, mfcma_error *error) {
    enum { POPULATION = 132 };
    mfcma_format(v->current_case, sizeof v->current_case, "dim %lld, population %d, draws %s",
                 (long long)n, POPULATION, draws);
    MFCMA_TRY(create(f, v, "large", draws, n, POPULATION, error));
    MFCMA_TRY(mfcma_problem_open("sphere", n, NULL, &f->problem, error));
    mfcma_backend *whole = f->solver->search->local;
    mfcma_shape shape = whole->shape;
    shape.most_directions = shape.most_points = 2;
    MFCMA_TRY(mfcma_reference_backend.create(&shape, &f->slice, error));
    double *pattern = f->pattern = mfcma_allocate(n, sizeof(double)), expected[2],
           found[POPULATION];
    if (!pattern)
        return MFCMA_NO_MEMORY(error, "the comparison's buffer");
    for (int64_t i = 0; i < n; i++)
        pattern[i] = 1 + (double)(i % 7) / 8;
    MFCMA_TRY(mfcma_bind(&f->problem->builtin, (mfcma_site){0}, &f->binding, error));
    MFCMA_TRY(sample_and_evaluate(f->slice, &f->binding, pattern,
                                  (mfcma_range){POPULATION - 2, POPULATION}, expected, error));
    mfcma_unbind(&f->binding);
    MFCMA_TRY(mfcma_bind(&f->problem->builtin, mfcma_site_of(f->solver), &f->binding, error));
    MFCMA_TRY(sample_and_evaluate(whole, &f->binding, pattern, (mfcma_range){0, POPULATION}, found,
                                  error));
    mfcma_compare(v, stage, expected, found + POPULATION - 2, 2, 0);
    return MFCMA_OK;
}

static mfcma_status check_addressing(mfcma_verification *v, const char *draws, mfcma_error *error) {
    fixture f = {0};
    const mfcma_status sliced = check_last_pair(&f, v, MFCMA_CHECK_SLICE, draws, 1031, error);
    const bool on_device = sliced == MFCMA_OK && f.solver->settings.cuda;
    MFCMA_TRY(finish(&f, sliced));
    const mfcma_status status =
        on_device
            ? finish(&f, check_last_pair(&f, v, MFCMA_CHECK_HUGE, draws, (1 << 24) + 3, error))
            : MFCMA_ERROR_TOO_LARGE;
    const bool too_large = status == MFCMA_ERROR_TOO_LARGE || status == MFCMA_ERROR_MEMORY;
    if (too_large)
        mfcma_format(v->worst[MFCMA_CHECK_HUGE].where, sizeof v->worst[0].where, "%s",
                     v->worst[MFCMA_CHECK_HUGE].ran ? "coarse draws; normals need 28 GB free"
                                                    : "needs a device with 28 GB free");
    return too_large ? MFCMA_OK : status;
}

mfcma_status mfcma_check_streams(mfcma_verification *v, mfcma_error *error) {
    fixture f = {0};
    MFCMA_TRY(finish(&f, check_normals(&f, v, error)));
    MFCMA_TRY(check_addressing(v, "coarse", error));
    return check_addressing(v, "normal", error);
}
