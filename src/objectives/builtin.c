/* The table of built-in objectives, and running them on a batch. */
#include "objectives/builtin.h"

#include "objectives/cartpole.h"
#include "objectives/cec_data.h"
#include "support/limits.h"
#include "support/memory.h"
#include "support/numbers.h"
#include "support/spelling.h"
#include <string.h>

typedef struct mfcma_builtin {
    const char *name, *help;
    mfcma_function_kind kind;
    mfcma_cpu_function *on_cpu[MFCMA_SIMD_COUNT];
    double start_radius, sigma;
    struct {
        double fallback, least, most;
        bool whole;
    } parameter; /* none if most is 0 */
    double (*weight)(const mfcma_function *function, int64_t i);
} mfcma_builtin;

static double ellipsoid_weight(const mfcma_function *f, int64_t i) {
    return pow(f->parameter, (double)i / (double)mfcma_max(1, f->n - 1));
}

static double cigar_weight(const mfcma_function *f, int64_t i) {
    return (double)i < f->parameter ? 1 : 1e6;
}

static double discus_weight(const mfcma_function *f, int64_t i) {
    return i == 0 ? 1e6 : 1;
}

#define TEST_FUNCTION MFCMA_PER_ISA(mfcma_test_function)

static const mfcma_builtin builtins[] = {
    {"sphere", "sphere         the sum of squares", MFCMA_SQUARES, TEST_FUNCTION, 5, .sigma = 3},
    {"ellipsoid",
     "ellipsoid[:C]  squares with weights from 1 to C (1e6)",
     MFCMA_SQUARES,
     TEST_FUNCTION,
     5,
     3,
     {1e6, 1, 1e100, false},
     ellipsoid_weight},
    {"cigar",
     "cigar[:K]      squares with weight 1e6, but for K (1) long axes",
     MFCMA_SQUARES,
     TEST_FUNCTION,
     5,
     3,
     {1, 1, MFCMA_MAX_DIMENSION, true},
     cigar_weight},
    {"discus", "discus         squares, the first with weight 1e6", MFCMA_SQUARES, TEST_FUNCTION, 5,
     3, .weight = discus_weight},
    {"rosenbrock", "rosenbrock     a long curved valley", MFCMA_ROSENBROCK, TEST_FUNCTION, 0,
     .sigma = 0.1},
    {"rastrigin", "rastrigin      a bowl with a local minimum at every whole point",
     MFCMA_RASTRIGIN, TEST_FUNCTION, 5, .sigma = 3},
    {"thomson", "thomson        the energy of dim/3 charges on a sphere", MFCMA_THOMSON,
     MFCMA_PER_ISA(mfcma_thomson), 1, .sigma = 0.3},
    {"cartpole", "cartpole[:R]   minus a policy's mean reward on R (16) swing-ups; dim 4609",
     MFCMA_CARTPOLE, MFCMA_PER_ISA(mfcma_cartpole), 0, 0.05, .parameter = {16, 1, 1024, true}},
    {"cec2017", "cec2017:F      function F (1 to 30) of the CEC'2017 suite; dim 10, 30 or 50",
     MFCMA_CEC, MFCMA_PER_ISA(mfcma_cec), 100, 50, .parameter = {NAN, 1, 30, true}},
};

const char *mfcma_problem_help(int index) {
    return index >= 0 && index < MFCMA_COUNT_OF(builtins) ? builtins[index].help : NULL;
}

static const mfcma_builtin *find_builtin(const char *name) {
    const size_t length = strcspn(name, ":");
    for (int i = 0; i < MFCMA_COUNT_OF(builtins); i++)
        if (strlen(builtins[i].name) == length && strncmp(name, builtins[i].name, length) == 0)
            return &builtins[i];
    return NULL;
}

bool mfcma_is_builtin(const char *name) {
    return find_builtin(name) != NULL;
}

mfcma_status mfcma_unknown_objective(const char *name, mfcma_error *error) {
    const char *nearest = builtins[0].name;
    for (int i = 1; i < MFCMA_COUNT_OF(builtins); i++)
        if (mfcma_spelling_distance(name, builtins[i].name) <
            mfcma_spelling_distance(name, nearest))
            nearest = builtins[i].name;
    return MFCMA_BAD_INPUT(
        error,
        "unknown objective '%.60s'; did you mean '%s'? A plug-in's path has a '/' or ends in .so",
        name, nearest);
}

static mfcma_status parse_parameter(const mfcma_builtin *builtin, const char *name, double *value,
                                    mfcma_error *error) {
    const char *colon = strchr(name, ':');
    *value = builtin->parameter.fallback;
    if (builtin->parameter.most == 0)
        return colon ? MFCMA_BAD_INPUT(error, "objective %s takes nothing after a colon",
                                       builtin->name)
                     : MFCMA_OK;
    if ((colon && !mfcma_parse_real(colon + 1, value)) ||
        !(*value >= builtin->parameter.least && *value <= builtin->parameter.most) ||
        (builtin->parameter.whole && *value != floor(*value)))
        return MFCMA_BAD_INPUT(error,
                               "objective '%.60s' needs a %snumber from %g to %g after its colon",
                               name, builtin->parameter.whole ? "whole " : "",
                               builtin->parameter.least, builtin->parameter.most);
    return MFCMA_OK;
}

static mfcma_status check_dimension(const mfcma_function *function, mfcma_error *error) {
    const long long n = function->n;
    if (function->kind == MFCMA_THOMSON && (n % 3 != 0 || n < 6))
        return MFCMA_BAD_INPUT(
            error, "thomson needs a dim of three times the charges, at least 6, not %lld", n);
    if (function->kind == MFCMA_CARTPOLE && n != MFCMA_CART_WEIGHTS)
        return MFCMA_BAD_INPUT(error, "cartpole needs dim %d, not %lld", MFCMA_CART_WEIGHTS, n);
    if (function->kind == MFCMA_ROSENBROCK && n < 2)
        return MFCMA_BAD_INPUT(error, "rosenbrock needs a dim of at least 2");
    return MFCMA_OK;
}

mfcma_status mfcma_open_builtin(const char *name, const char *cec_folder,
                                mfcma_builtin_problem *problem, mfcma_objective_hints *hints,
                                mfcma_error *error) {
    const mfcma_builtin *builtin = problem->row = find_builtin(name);
    mfcma_function *function = &problem->function;
    function->kind = builtin->kind;
    MFCMA_TRY(parse_parameter(builtin, name, &function->parameter, error));
    MFCMA_TRY(check_dimension(function, error));
    if (builtin->kind == MFCMA_CEC)
        MFCMA_TRY(mfcma_load_cec_data(cec_folder, function, error));
    *hints =
        (mfcma_objective_hints){.start_radius = builtin->start_radius, .sigma = builtin->sigma};
    char parameter[32] = "";
    if (builtin->parameter.most > 0)
        mfcma_format(parameter, sizeof parameter, ":%.15g", function->parameter);
    mfcma_format(hints->identity, sizeof hints->identity, "%s%s%s", builtin->name, parameter,
                 function->rotated ? " (rotated)" : "");
    return MFCMA_OK;
}

/* Not at opening: a problem too large to solve must be refused before this much is allocated. */
static mfcma_status tabulate_weights(mfcma_builtin_problem *problem, mfcma_error *error) {
    mfcma_function *function = &problem->function;
    if (!problem->row->weight || function->table)
        return MFCMA_OK;
    function->table = mfcma_allocate(function->n, sizeof(double));
    if (!function->table)
        return MFCMA_NO_MEMORY(error, "the objective's weights");
    function->table_size = function->n;
    for (int64_t i = 0; i < function->n; i++)
        function->table[i] = problem->row->weight(function, i);
    return MFCMA_OK;
}

static void evaluate_points(void *context, int64_t first, int64_t end, int share) {
    mfcma_binding *binding = context;
    const mfcma_builtin_problem *problem = binding->problem;
    double *scratch = binding->scratch + share * mfcma_cpu_scratch_size(&problem->function);
    for (int64_t point = first; point < end; point++) {
        if (binding->site.interrupted && atomic_load(binding->site.interrupted)) {
            atomic_store(&binding->abandoned, true);
            return;
        }
        binding->fitness[point] =
            problem->row->on_cpu[problem->simd](&problem->function, binding->batch, point, scratch);
    }
}

static bool was_abandoned(void *context) {
    return atomic_exchange(&((mfcma_binding *)context)->abandoned, false);
}

static mfcma_status evaluate_on_cpu(void *context, const mfcma_batch *batch, double *fitness,
                                    mfcma_error *error) {
    mfcma_binding *binding = context;
    const double nanoseconds_per_coordinate =
        mfcma_cpu_scratch_size(&binding->problem->function) > 0 ? 10 : 0.3;
    binding->batch = batch;
    binding->fitness = fitness;
    mfcma_pool_run(binding->site.pool, evaluate_points, binding, batch->count,
                   nanoseconds_per_coordinate * (double)batch->n * (double)batch->count);
    return MFCMA_OK;
}

static mfcma_status evaluate_on_device(void *context, const mfcma_batch *batch, double *fitness,
                                       mfcma_error *error) {
    const mfcma_binding *binding = context;
    return binding->site.functions->evaluate(binding->on_device, batch, fitness, error);
}

mfcma_status mfcma_bind(mfcma_builtin_problem *problem, mfcma_site site, mfcma_binding *binding,
                        mfcma_error *error) {
    *binding = (mfcma_binding){.evaluator = {.evaluate = evaluate_on_cpu,
                                             .context = binding,
                                             .was_abandoned = was_abandoned},
                               .problem = problem,
                               .site = site};
    MFCMA_TRY(tabulate_weights(problem, error));
    if (site.functions) {
        binding->evaluator = (mfcma_evaluator){
            .evaluate = evaluate_on_device, .context = binding, .on_device = true};
        return site.functions->load(&problem->function, site.device, site.points,
                                    &binding->on_device, error);
    }
    binding->scratch = mfcma_allocate(mfcma_pool_threads(binding->site.pool) *
                                          mfcma_cpu_scratch_size(&problem->function),
                                      sizeof(double));
    return binding->scratch ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the objective's scratch");
}

void mfcma_unbind(mfcma_binding *binding) {
    if (binding->on_device)
        binding->site.functions->unload(binding->on_device);
    mfcma_free(binding->scratch);
}
