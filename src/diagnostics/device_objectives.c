/* The device's built-in objectives beside the CPU's, on made-up points and tables. So CEC's need no
 * data files. */
#include "diagnostics/workbench.h"
#include "objectives/cartpole.h"
#include "objectives/cec_data.h"
#include "support/numbers.h"

enum { MOST_ELEMENTS = 1 << 16, MOST_POINTS = 33, CEC_FUNCTIONS = 30 };

typedef struct objective_case {
    mfcma_function function;
    int64_t points, scratch; /* with little scratch, a point isn't cut into parts */
    int precision;
    double size; /* of the points' coordinates */
} objective_case;

static const objective_case cases[] = {
    /* More parts than a warp adds at once; and sums beyond each end of float's range. */
    {{MFCMA_SQUARES, 35 * 1024 + 5}, 1, MFCMA_DEVICE_SCRATCH, 32, 1},
    {{MFCMA_SQUARES, 300}, 2, 1, 32, 1e-25},
    {{MFCMA_SQUARES, 300}, 2, 1, 32, 1e20},
    {{MFCMA_ROSENBROCK, 2053}, 2, 1, 64, 1},
    /* Rotated points go two at a time. */
    {{MFCMA_RASTRIGIN, 301, true}, 3, MFCMA_DEVICE_SCRATCH, 64, 1},
    {{MFCMA_ROSENBROCK, 300, true}, 3, MFCMA_DEVICE_SCRATCH, 32, 1},
    /* One block, and then two, for three tiles of charges. */
    {{MFCMA_THOMSON, 393}, 2, 1, 64, 1},
    {{MFCMA_THOMSON, 393}, 2, 4, 32, 1},
    /* A block's carts, and one more. */
    {{MFCMA_CARTPOLE, MFCMA_CART_WEIGHTS, .parameter = 17}, 1, 1, 32, 0.05},
};

typedef struct arrays {
    mfcma_twin points, fitness, scratch;
    double *table, *host_scratch;
} arrays;

static double value_on_host(const mfcma_workbench *bench, const mfcma_function *function,
                            const mfcma_batch *batch, int64_t point, double *scratch) {
    static mfcma_cpu_function *const functions[][MFCMA_SIMD_COUNT] = {
        [MFCMA_SQUARES] = MFCMA_PER_ISA(mfcma_test_function),
        [MFCMA_ROSENBROCK] = MFCMA_PER_ISA(mfcma_test_function),
        [MFCMA_RASTRIGIN] = MFCMA_PER_ISA(mfcma_test_function),
        [MFCMA_THOMSON] = MFCMA_PER_ISA(mfcma_thomson),
        [MFCMA_CARTPOLE] = MFCMA_PER_ISA(mfcma_cartpole),
        [MFCMA_CEC] = MFCMA_PER_ISA(mfcma_cec)};
    return functions[function->kind][bench->hardware.simd](function, batch, point, scratch);
}

static mfcma_status evaluate_there(mfcma_workbench *bench, const mfcma_function *function,
                                   mfcma_batch batch, const arrays *a, mfcma_error *error) {
    const mfcma_device_functions *functions = bench->settings->cuda->functions;
    mfcma_device_function *loaded = NULL;
    batch.x = a->points.there;
    batch.device = bench->hardware.device;
    batch.stream = bench->hardware.stream;
    batch.scratch = a->scratch.there;
    MFCMA_TRY(mfcma_send_twin(bench, a->points, error));
    mfcma_status status = functions->load(function, batch.device, 2, &loaded, error);
    if (status == MFCMA_OK)
        status = functions->evaluate(loaded, &batch, a->fitness.there, error);
    if (status == MFCMA_OK)
        status = mfcma_fetch_twin(bench, a->fitness, error);
    if (loaded)
        functions->unload(loaded);
    return status;
}

static mfcma_status compare_case(mfcma_workbench *bench, const objective_case *c, arrays a,
                                 mfcma_error *error) {
    static const char *const names[] = {"squares", "rosenbrock", "rastrigin",
                                        "thomson", "cartpole",   "cec2017"};
    const mfcma_function *function = &c->function;
    const mfcma_batch batch = {.x = a.points.here,
                               .n = function->n,
                               .count = c->points,
                               .stride = function->n,
                               .precision = c->precision,
                               .scratch_count = c->scratch};
    const mfcma_checked_stage stage = function->kind >= MFCMA_CARTPOLE ? MFCMA_CHECK_SUITES
                                      : c->precision == 32 ? MFCMA_CHECK_NARROW_OBJECTIVES
                                                           : MFCMA_CHECK_OBJECTIVES;
    mfcma_format(bench->v->current_case, sizeof bench->v->current_case, "%s:%g, dim %lld, %d bits",
                 names[function->kind], function->parameter, (long long)batch.n, c->precision);
    for (int64_t i = 0; i < batch.count * batch.n; i++)
        mfcma_set_element(a.points.here, c->precision, i, c->size * mfcma_made_up(0, i));
    a.points.bytes = (size_t)(batch.count * batch.n * c->precision / 8);
    a.fitness.bytes = (size_t)batch.count * sizeof(double);
    MFCMA_TRY(evaluate_there(bench, function, batch, &a, error));
    for (int64_t point = 0; point < batch.count; point++) {
        const double expected = value_on_host(bench, function, &batch, point, a.host_scratch);
        mfcma_compare(bench->v, stage, &expected, (double *)a.fitness.here + point, 1, 0);
    }
    return MFCMA_OK;
}

/* Each component's shift, permutation and matrix. 7 has no factor in common with any dimension. */
static void make_up_cec_table(int64_t n, double *table) {
    const int64_t stride = cec_stride(n);
    for (int64_t at = 0; at < CEC_MOST_COMPONENTS * cec_component_size(n); at++) {
        const int64_t i = at % stride, part = at / stride % (n + 2);
        table[at] = i >= n      ? 0
                    : part == 0 ? 80 * mfcma_made_up(1, at)
                    : part == 1 ? (double)((7 * i + 3) % n)
                                : mfcma_made_up(1, at) / sqrt((double)n);
    }
}

static mfcma_status compare_cec(mfcma_workbench *bench, int64_t n, arrays a, mfcma_error *error) {
    make_up_cec_table(n, a.table);
    for (int number = 1; number <= CEC_FUNCTIONS; number++) {
        const objective_case c = {
            {MFCMA_CEC, n, false, number, a.table, CEC_MOST_COMPONENTS * cec_component_size(n)},
            .points = number == 1 ? MOST_POINTS : 2,
            .precision = number % 2 == 0 ? 32 : 64,
            .size = 100};
        MFCMA_TRY(compare_case(bench, &c, a, error));
    }
    return MFCMA_OK;
}

mfcma_status mfcma_check_device_objectives(mfcma_workbench *bench, mfcma_error *error) {
    if (!bench->settings->cuda) {
        mfcma_format(bench->v->worst[MFCMA_CHECK_SUITES].where, sizeof bench->v->worst[0].where,
                     "needs a device");
        return MFCMA_OK;
    }
    arrays a = {.table = mfcma_arena_take(&bench->arena, MOST_ELEMENTS, sizeof(double)),
                .host_scratch = mfcma_arena_take(&bench->arena, MOST_ELEMENTS, sizeof(double))};
    if (bench->arena.failed)
        return MFCMA_NO_MEMORY(error, "the comparison's buffers");
    MFCMA_TRY(mfcma_take_twin(bench, MOST_ELEMENTS * sizeof(double), &a.points, error));
    MFCMA_TRY(mfcma_take_twin(bench, MOST_POINTS * sizeof(double), &a.fitness, error));
    MFCMA_TRY(mfcma_take_twin(bench, MFCMA_DEVICE_SCRATCH * sizeof(double), &a.scratch, error));
    for (int i = 0; i < MFCMA_COUNT_OF(cases); i++)
        MFCMA_TRY(compare_case(bench, &cases[i], a, error));
    for (int64_t n = 10; n <= CEC_LARGEST_DIMENSION; n += 20)
        MFCMA_TRY(compare_cec(bench, n, a, error));
    return MFCMA_OK;
}
