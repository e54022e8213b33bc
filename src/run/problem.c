#include "run/problem.h"

#include <string.h>
#include <unistd.h>

#include "support/error.h"

/* Also in the form file.py:function. */
static bool is_source(const char *name) {
    static const char *const endings[] = {".py", ".c", ".cc", ".cpp", ".cu"};
    const char *ending = strrchr(name, '.');
    for (size_t i = 0; ending && i < sizeof endings / sizeof *endings; i++)
        if (strcspn(ending, ":") == strlen(endings[i]) &&
            strncmp(ending, endings[i], strlen(endings[i])) == 0)
            return true;
    return false;
}

/* A script, or a program that isn't named as a shared object. */
static bool is_program(const char *name) {
    char start[4] = "";
    const char *ending = strrchr(name, '.') ? strrchr(name, '.') : "";
    FILE *file = access(name, F_OK) == 0 && !strstr(name, ".so") ? fopen(name, "rbe") : NULL;
    const bool has_start = file && fread(start, 1, sizeof start, file) == sizeof start;
    if (file)
        fclose(file);
    return strcmp(ending, ".sh") == 0 ||
           (has_start && (memcmp(start, "#!", 2) == 0 || access(name, X_OK) == 0));
}

static mfcma_status refuse_program(const char *name, mfcma_error *error) {
    return MFCMA_BAD_INPUT(error,
                           "%.150s is a program, and no shared object; to run it for each point: "
                           "mfcma run --dim N [options] -- %s%.150s ARGS",
                           name, strchr(name, '/') ? "" : "./", name);
}

static mfcma_status open_named(const char *name, mfcma_options *options, mfcma_problem *problem,
                               mfcma_error *error) {
    MFCMA_TRY(mfcma_choose_simd(options, &problem->builtin.simd, error));
    problem->builtin.function.rotated = mfcma_number_or(options, MFCMA_OPTION_ROTATE, 0) != 0;
    if (mfcma_is_builtin(name)) {
        MFCMA_TRY(mfcma_open_builtin(name, mfcma_text_of(options, MFCMA_OPTION_CEC_DATA),
                                     &problem->builtin, &options->hints, error));
        options->hints.runs_on_device = true;
    } else if (is_source(name)) {
        return MFCMA_BAD_INPUT(
            error, "the objective must be built in or a shared object, and %s is source code; %s",
            name,
            strstr(name, ".py") ? "from Python, call mfcma.minimize(f, x0); or run it for each "
                                  "point: mfcma run --dim N [options] -- python3 FILE"
                                : "build it with: cc -O2 -shared -fPIC mine.c -o mine.so");
    } else if (strchr(name, '/') || strstr(name, ".so")) {
        const mfcma_status status =
            mfcma_open_plugin(name, problem->builtin.function.n, &problem->plugin, error);
        MFCMA_TRY(!problem->plugin.library && is_program(name) ? refuse_program(name, error)
                                                               : status);
        options->hints = (mfcma_objective_hints){.identity = "plug-in",
                                                 .needs_cuda = !problem->plugin.point &&
                                                               !problem->plugin.batch &&
                                                               !problem->plugin.residuals,
                                                 .runs_on_device = problem->plugin.cuda != NULL};
    } else {
        return is_program(name) ? refuse_program(name, error)
                                : mfcma_unknown_objective(name, error);
    }
    if (problem->builtin.function.rotated &&
        (!problem->builtin.row || problem->builtin.function.kind >= MFCMA_THOMSON))
        return MFCMA_BAD_INPUT(
            error,
            "rotate applies to sphere, ellipsoid, cigar, discus, rosenbrock and rastrigin only");
    return MFCMA_OK;
}

mfcma_status mfcma_problem_open(const char *name, int64_t n, mfcma_options *options,
                                mfcma_problem **opened, mfcma_error *error) {
    if (!name || !opened)
        return MFCMA_BAD_INPUT(error, "the objective's name, or the place for it, is NULL");
    *opened = NULL;
    MFCMA_TRY(mfcma_check_dimension(n, error));
    mfcma_problem *problem = mfcma_allocate(1, sizeof *problem);
    if (!problem)
        return MFCMA_NO_MEMORY(error, "the objective");
    mfcma_options defaults = {0};
    problem->builtin.function.n = n;
    const mfcma_status status = open_named(name, options ? options : &defaults, problem, error);
    if (status == MFCMA_OK)
        *opened = problem;
    else
        mfcma_problem_close(problem);
    return status;
}

void mfcma_problem_close(mfcma_problem *problem) {
    if (!problem)
        return;
    mfcma_close_plugin(&problem->plugin);
    mfcma_free(problem->builtin.function.table);
    mfcma_free(problem);
}

mfcma_status mfcma_problem_evaluate(mfcma_problem *problem, const double *x, int64_t count,
                                    double *fitness, mfcma_error *error) {
    if (!problem || !x || !fitness || count < 0)
        return MFCMA_BAD_INPUT(error, "an argument is NULL, or the count is negative");
    /* No run has generation −1, so a noisy objective is measured on noise that training never saw.
     */
    const mfcma_batch batch = {.x = x,
                               .n = problem->builtin.function.n,
                               .count = count,
                               .stride = problem->builtin.function.n,
                               .generation = -1,
                               .precision = 64,
                               .device = -1};
    if (!problem->builtin.row)
        return mfcma_evaluate_plugin(&problem->plugin, &batch, fitness, error);
    mfcma_binding binding;
    mfcma_status status = mfcma_bind(&problem->builtin, (mfcma_site){0}, &binding, error);
    if (status == MFCMA_OK)
        status = binding.evaluator.evaluate(&binding, &batch, fitness, error);
    mfcma_unbind(&binding);
    return status;
}

mfcma_site mfcma_site_of(const mfcma_solver *solver) {
    const mfcma_settings *settings = &solver->settings;
    return (mfcma_site){settings->hardware.pool, settings->cuda ? settings->cuda->functions : NULL,
                        settings->hardware.device, mfcma_gauges_of(solver->search).batch_room,
                        &solver->interrupted};
}

static mfcma_status declare_rows(mfcma_solver *solver, const mfcma_problem *problem,
                                 mfcma_error *error) {
    const mfcma_plugin *plugin = &problem->plugin;
    if (problem->builtin.row && solver->settings.setup.residuals > 0)
        return MFCMA_BAD_INPUT(error,
                               "the run has residuals, and a built-in objective gives only f");
    if (plugin->residual_count != 0)
        MFCMA_TRY(mfcma_set_residuals(solver, plugin->residual_count, error));
    return mfcma_set_constraints(solver, plugin->inequalities, plugin->equalities, error);
}

mfcma_status mfcma_minimize_problem(mfcma_solver *solver, mfcma_problem *problem,
                                    mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    MFCMA_TRY(mfcma_need_search(solver, error));
    if (!problem || problem->builtin.function.n != solver->settings.setup.n)
        return MFCMA_BAD_INPUT(error,
                               "the objective is NULL, or its dimension is not the solver's");
    MFCMA_TRY(mfcma_group_agree(&solver->group, declare_rows(solver, problem, error), error));
    if (!problem->builtin.row)
        return mfcma_minimize_plugin(solver, &problem->plugin, error);
    mfcma_binding binding;
    mfcma_status status = mfcma_group_agree(
        &solver->group, mfcma_bind(&problem->builtin, mfcma_site_of(solver), &binding, error),
        error);
    if (status == MFCMA_OK)
        status = mfcma_run(solver, &binding.evaluator, error);
    mfcma_unbind(&binding);
    return status;
}
