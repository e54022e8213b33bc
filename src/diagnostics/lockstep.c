/* Runs a back end beside the reference. Both are told the same values, so no ranking can flip. */
#include "config/tables.h"
#include "diagnostics/verification.h"
#include "run/problem.h"
#include "support/error.h"
#include "support/numbers.h"

typedef struct test_case {
    const char *method, *step_rule, *objective;
    int64_t n, population, window;
    bool bounded, rotated, integer;
    const char *noisy, *decay, *draws;
    int64_t batch_size;
} test_case;

/* Sizes that fill no tile, vector, warp or block evenly. */
static const test_case cases[] = {
    {"large", "paced", "sphere", 1, 4, 2, false, false},
    {"large", "paced", "rastrigin", 131, 11, 3, true, false},
    {"large", "paced", "ellipsoid", 67, 12, 3, false, .noisy = "yes"},
    {"cma", "paced", "discus", 5, 9, 0, true, .noisy = "yes"},
    {"paper", "ppmf", "sphere", 5, 10, 3, .decay = "linear"},
    {"large", "paced", "ellipsoid", 1301, 13, 3, .batch_size = 3},
    {"large", "paced", "rosenbrock", 2111, 10, 3, .draws = "sign"},
    {"large", "ppmf", "rastrigin", 77, 9, 4, true, .draws = "sign", .batch_size = 1},
    {"paper", "ppmf", "cigar", 35, 7, 2, .draws = "sign", .batch_size = 4},
    {"large", "paced", "ellipsoid", 2052, 71, 2},
    {"large", "paced", "sphere", 1028, 70, 2, .draws = "sign"},
    {"large", "paced", "ellipsoid", 1301, 13, 3, .draws = "normal", .batch_size = 3},
    {"large", "ppmf", "rastrigin", 131, 11, 3, true, .draws = "normal"},
    {"paper", "ppmf", "discus", 37, 7, 2, .draws = "coarse"},
    {"large", "paced", "sphere", 7, 27, 3, true, .batch_size = 3, .integer = true},
    {"large", "ppmf", "rosenbrock", 3, 6, 3, true, true},
    {"large", "tpa", "rastrigin", 257, 22, 3, true, false},
    {"large", "tpa", "ellipsoid", 4099, 10, 3, false, false},
    {"large", "ppmf", "discus", 65, 8, 2, false, false},
    {"large", "fixed", "thomson", 201, 14, 2, false, false},
    {"large", "tpa", "cigar", 33, 278, 3, false, true},
    {"paper", "ppmf", "sphere", 1, 5, 3, true, false},
    {"paper", "ppmf", "discus", 3, 139, 5, false, false},
    {"paper", "tpa", "rosenbrock", 257, 7, 3, false, false},
    {"paper", "ppmf", "rastrigin", 4099, 3, 2, true, false},
    {"paper", "fixed", "sphere", 2, 101, 1, false, false},
    {"cma", "csa", "sphere", 1, 4, 0, false, false},
    {"cma", "ppmf", "ellipsoid", 3, 7, 0, true, true},
    {"cma", "csa", "rosenbrock", 37, 9, 0, false, false},
};

enum { GENERATIONS = 9 };

typedef struct lockstep {
    mfcma_verification *v;
    mfcma_solver *reference, *tested;
    mfcma_problem *problem;
    mfcma_binding on_host, on_tested;
    double *expected, *found; /* each holds a population or an archive */
    double *seen;             /* the tested back end's points, since the generation began */
    double *values;           /* and what they were told */
    double *fitness, *tested_fitness;
} lockstep;

static void widen(const mfcma_batch *batch, double *values) {
    for (int64_t point = 0; point < batch->count; point++)
        for (int64_t i = 0; i < batch->n; i++)
            *values++ = mfcma_batch_at(batch, point, i);
}

static mfcma_status compare_array(lockstep *l, mfcma_checked_stage stage, mfcma_array array,
                                  int64_t columns, double least_scale, mfcma_error *error) {
    mfcma_backend *reference = l->reference->search->local, *tested = l->tested->search->local;
    MFCMA_TRY(reference->ops->read(reference, array, 0, columns, l->expected, error));
    MFCMA_TRY(tested->ops->read(tested, array, 0, columns, l->found, error));
    mfcma_compare(l->v, stage, l->expected, l->found, columns * reference->shape.n, least_scale);
    return MFCMA_OK;
}

/* Each vector is held to the size of what is added to it, unless its own is more. */
static mfcma_status compare_vectors(lockstep *l, double scale, double step, mfcma_error *error) {
    const mfcma_shape *shape = &l->reference->search->local->shape;
    for (mfcma_array vector = 0; vector < MFCMA_VECTOR_COUNT; vector++) {
        const bool is_direction = vector == MFCMA_MEAN_SHIFT || vector == MFCMA_SECOND_SUM;
        const bool is_position =
            vector == MFCMA_MEAN || vector == mfcma_vector_named(shape, MFCMA_PROBE_NAME);
        const mfcma_checked_stage stage = vector < MFCMA_SUM_COUNT ? MFCMA_CHECK_SUMS
                                          : is_position            ? MFCMA_CHECK_MEAN
                                                                   : MFCMA_CHECK_DIAGONAL;
        const bool is_positive = vector == MFCMA_MAGNITUDE || vector == MFCMA_DIAGONAL;
        const double least_scale = is_direction ? scale : is_position ? step : !is_positive;
        if (mfcma_holds(shape, vector) && (vector < MFCMA_SUM_COUNT || shape->vector[vector].saved))
            MFCMA_TRY(compare_array(l, stage, vector, 1, least_scale, error));
    }
    return MFCMA_OK;
}

static void compare_totals(lockstep *l, double step) {
    const mfcma_pass_list *expected = &l->reference->search->passes,
                          *found = &l->tested->search->passes;
    for (int i = 0; i < expected->count; i++)
        for (int k = 0; k < mfcma_totals_of(expected->pass[i]->kind); k++)
            mfcma_compare(
                l->v, MFCMA_CHECK_STEP, &expected->pass[i]->total[k], &found->pass[i]->total[k], 1,
                k < mfcma_sums_of(expected->pass[i]->kind) ? (double)l->reference->progress.n
                                                           : step);
}

static mfcma_status compare_state(lockstep *l, mfcma_error *error) {
    const mfcma_search *reference = l->reference->search, *tested = l->tested->search;
    const double scale = reference->max_scale, step = reference->now.sigma * scale;
    MFCMA_TRY(compare_vectors(l, scale, step, error));
    MFCMA_TRY(compare_array(l, MFCMA_CHECK_ARCHIVE, MFCMA_ARCHIVE, tested->local->reserved, scale,
                            error));
    for (int64_t i = 0; i < reference->plan.setup.n; i++) {
        l->expected[i] = mfcma_element(reference->path.values, reference->path.precision, i);
        l->found[i] = mfcma_element(tested->path.values, tested->path.precision, i);
    }
    mfcma_compare(l->v, MFCMA_CHECK_ARCHIVE, l->expected, l->found, reference->plan.setup.n, scale);
    mfcma_compare(l->v, MFCMA_CHECK_ARCHIVE, reference->now.sampling.column_weights,
                  tested->now.sampling.column_weights, reference->now.sampling.filled, 1);
    mfcma_compare(l->v, MFCMA_CHECK_STEP, &reference->now.sigma, &tested->now.sigma, 1, 0);
    compare_totals(l, step);
    return MFCMA_OK;
}

/* On the tested back end's own points. */
static mfcma_status compare_objective(lockstep *l, const mfcma_batch *on_host, mfcma_error *error) {
    const mfcma_batch *batch = on_host;
    mfcma_backend *local = l->tested->search->local;
    const int64_t count = on_host->count;
    MFCMA_TRY(l->on_host.evaluator.evaluate(&l->on_host, on_host, l->fitness, error));
    if (l->on_tested.evaluator.on_device)
        MFCMA_TRY(mfcma_ask_device(l->tested, &batch, error));
    MFCMA_TRY(l->on_tested.evaluator.evaluate(
        &l->on_tested, batch, local->device_fitness ? local->device_fitness : l->tested_fitness,
        error));
    if (local->device_fitness)
        MFCMA_TRY(local->ops->fetch_fitness(local, local->device_fitness, 64, count,
                                            l->tested_fitness, error));
    for (int64_t point = 0; point < count; point++) /* at the start, all charges coincide */
        if (!isfinite(l->fitness[point]) && !isfinite(l->tested_fitness[point]))
            l->fitness[point] = l->tested_fitness[point] = 0;
    mfcma_compare(l->v,
                  on_host->precision == 32 ? MFCMA_CHECK_NARROW_OBJECTIVES : MFCMA_CHECK_OBJECTIVES,
                  l->fitness, l->tested_fitness, count, 0);
    return MFCMA_OK;
}

/* The best point must be, bit for bit, the one that the objective saw. */
static mfcma_status compare_best(lockstep *l, int64_t count, mfcma_error *error) {
    mfcma_backend *local = l->tested->search->local;
    for (int64_t point = 0; point < count; point++)
        if (l->values[point] == l->tested->progress.best_f && !l->tested->progress.noisy) {
            MFCMA_TRY(local->ops->read(local, MFCMA_KEPT, l->tested->referee.incumbent, 1,
                                       l->expected, error));
            mfcma_compare(l->v, MFCMA_CHECK_BEST, l->seen + point * local->shape.n, l->expected,
                          local->shape.n, 0);
            break;
        }
    return MFCMA_OK;
}

/* The reference takes a generation whole, however the tested back end takes it. */
static mfcma_status step(lockstep *l, mfcma_error *error) {
    const mfcma_batch *expected = NULL, *found = NULL;
    const double earlier_best = l->tested->progress.best_f;
    MFCMA_TRY(mfcma_ask(l->reference, &expected, error));
    const int64_t count = expected->count;
    widen(expected, l->expected);
    MFCMA_TRY(l->on_host.evaluator.evaluate(&l->on_host, expected, l->values, error));
    MFCMA_TRY(mfcma_tell(l->reference, l->values, count, error));
    for (int64_t told = 0; told < count; told += found->count) {
        MFCMA_TRY(mfcma_ask(l->tested, &found, error));
        widen(found, l->seen + told * found->n);
        MFCMA_TRY(compare_objective(l, found, error));
        MFCMA_TRY(mfcma_tell(l->tested, l->values + told, found->count, error));
    }
    mfcma_compare(l->v, MFCMA_CHECK_POINTS, l->expected, l->seen, count * expected->n, 0);
    if (l->tested->progress.best_f < earlier_best)
        MFCMA_TRY(compare_best(l, count, error));
    return compare_state(l, error);
}

/* The first point is kept, and stands in for the last with one variable changed. */
static mfcma_status compare_stand_in(lockstep *l, mfcma_error *error) {
    const mfcma_batch *asked = NULL;
    MFCMA_TRY(mfcma_ask(l->tested, &asked, error));
    const mfcma_search *search = l->tested->search;
    mfcma_batch batch = *asked;
    const int64_t n = batch.n, last = batch.count - 1;
    widen(&batch, l->expected);
    memmove(l->expected + last * n, l->expected, (size_t)n * sizeof(double));
    l->expected[last * n + n / 2] = 0.375;
    for (int64_t k = 0; k <= last; k++)
        l->tested->ledger.stand_in[k] = (mfcma_stand_in){k == last ? 2 : -1, n / 2, 0.375};
    MFCMA_TRY(search->local->ops->keep(search->local, 0, 2, error));
    MFCMA_TRY(search->local->ops->view(search->local, l->tested->shown, l->tested->ledger.stand_in,
                                       false, &batch, error));
    widen(&batch, l->found);
    mfcma_compare(l->v, MFCMA_CHECK_BEST, l->expected, l->found, batch.count * n, 0);
    return MFCMA_OK;
}

static mfcma_options options_for(const mfcma_verification *v, const test_case *c, int precision) {
    mfcma_options options = v->options;
    mfcma_borrow_text(&options, MFCMA_OPTION_METHOD, c->method);
    mfcma_borrow_text(&options, MFCMA_OPTION_STEP_RULE, c->step_rule);
    if (c->noisy)
        mfcma_borrow_text(&options, MFCMA_OPTION_NOISY, c->noisy);
    if (c->decay)
        mfcma_borrow_text(&options, MFCMA_OPTION_DECAY, c->decay);
    if (c->draws)
        mfcma_borrow_text(&options, MFCMA_OPTION_DRAWS, c->draws);
    mfcma_borrow_number(&options, MFCMA_OPTION_BATCH_SIZE, (double)c->batch_size);
    mfcma_borrow_number(&options, MFCMA_OPTION_PRECISION, precision);
    mfcma_borrow_number(&options, MFCMA_OPTION_POPULATION, (double)c->population);
    mfcma_borrow_number(&options, MFCMA_OPTION_WINDOW, (double)c->window);
    mfcma_borrow_number(&options, MFCMA_OPTION_ROTATE, c->rotated);
    mfcma_borrow_number(&options, MFCMA_OPTION_X0, 0.25);
    mfcma_borrow_number(&options, MFCMA_OPTION_SIGMA, 0.5);
    mfcma_borrow_number(&options, MFCMA_OPTION_AUTO_STOP, 0);
    mfcma_borrow_number(&options, MFCMA_OPTION_INTEGER, c->integer);
    options.period = 2; /* takes the ring past its wrap within the case */
    if (c->bounded) {
        mfcma_borrow_number(&options, MFCMA_OPTION_LOWER, -0.7);
        mfcma_borrow_number(&options, MFCMA_OPTION_UPPER, 1.3);
    }
    return options;
}

static mfcma_status run_case(lockstep *l, const test_case *c, int precision, mfcma_arena *arena,
                             mfcma_error *error) {
    mfcma_options options = options_for(l->v, c, precision);
    MFCMA_TRY(mfcma_problem_open(c->objective, c->n, &options, &l->problem, error));
    MFCMA_TRY(mfcma_create(c->n, &options, &l->tested, error));
    mfcma_borrow_text(&options, MFCMA_OPTION_BACKEND, "reference");
    mfcma_borrow_number(&options, MFCMA_OPTION_BATCH_SIZE, 0);
    MFCMA_TRY(mfcma_create(c->n, &options, &l->reference, error));
    MFCMA_TRY(mfcma_bind(&l->problem->builtin, (mfcma_site){0}, &l->on_host, error));
    MFCMA_TRY(mfcma_bind(&l->problem->builtin, mfcma_site_of(l->tested), &l->on_tested, error));
    const int64_t columns =
        mfcma_max(c->population + MFCMA_MAX_EXTRAS, l->tested->search->local->shape.columns);
    l->expected = mfcma_arena_take(arena, columns * c->n, sizeof(double));
    l->found = mfcma_arena_take(arena, columns * c->n, sizeof(double));
    l->seen = mfcma_arena_take(arena, columns * c->n, sizeof(double));
    l->values = mfcma_arena_take(arena, columns, sizeof(double));
    l->fitness = mfcma_arena_take(arena, columns, sizeof(double));
    l->tested_fitness = mfcma_arena_take(arena, columns, sizeof(double));
    if (arena->failed)
        return MFCMA_NO_MEMORY(error, "the comparison's buffers");
    for (int generation = 0; generation < GENERATIONS; generation++)
        MFCMA_TRY(step(l, error));
    return compare_stand_in(l, error);
}

mfcma_status mfcma_check_lockstep(mfcma_verification *v, mfcma_error *error) {
    for (int i = 0; i < 2 * MFCMA_COUNT_OF(cases); i++) {
        const test_case *c = &cases[i / 2];
        const int precision = i % 2 == 0 ? 32 : 64;
        const mfcma_setup setup = {.n = c->n, .population = c->population};
        if (mfcma_find_method(c->method)->check(&setup, NULL) == MFCMA_ERROR_UNAVAILABLE)
            continue;
        mfcma_format(v->current_case, sizeof v->current_case,
                     "%s, %s, dim %lld, population %lld, %d bits%s%s%s%s", c->method, c->step_rule,
                     (long long)c->n, (long long)c->population, precision,
                     c->bounded ? ", bounded" : "", c->draws ? ", draws " : "",
                     c->draws ? c->draws : "", c->batch_size > 0 ? ", batches" : "");
        lockstep l = {.v = v};
        mfcma_arena arena = {0};
        const mfcma_status status = run_case(&l, c, precision, &arena, error);
        mfcma_unbind(&l.on_host);
        mfcma_unbind(&l.on_tested);
        mfcma_destroy(l.reference);
        mfcma_destroy(l.tested);
        mfcma_problem_close(l.problem);
        mfcma_arena_free(&arena);
        MFCMA_TRY(mfcma_in_context(status, v->current_case, error));
    }
    return MFCMA_OK;
}
