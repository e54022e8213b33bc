#include "config/settings.h"

#include <stdarg.h>
#include <string.h>

#include "config/tables.h"

/* Above this, a matrix solves no more of bench/search/crossover.py's functions, at a far higher
 * cost. */
enum { LARGEST_AUTO_MATRIX = 64 };
/* Only cma runs with a population under 4, and up to this size its cost is bearable. */
enum { LARGEST_MATRIX_FOR_FEW_POINTS = 100 };
/* Up to this share of n evaluations, lean is as good as large on bench/search/corpus.py. */
static const double lean_budget = 0.1;

void mfcma_notify(mfcma_settings *settings, const char *format, ...) {
    mfcma_error line, printable;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.message, sizeof line.message, format, arguments);
    va_end(arguments);
    mfcma_explain(&printable, "%s", line.message);
    const size_t used = strlen(settings->notices);
    snprintf(settings->notices + used, sizeof settings->notices - used, "%s\n", printable.message);
}

/* Whoever names a target or a tolerance has said what converged means. */
bool mfcma_ends_when_narrow(const mfcma_settings *settings) {
    const mfcma_limits *limits = &settings->limits;
    return limits->target == -INFINITY && limits->ftol == 0 && limits->xtol == 0 &&
           settings->plans_for_budget;
}

mfcma_plan mfcma_plan_search(const mfcma_settings *settings, int64_t population) {
    mfcma_plan plan = {.setup = settings->setup,
                       .method = settings->method,
                       .step_rule = settings->step_rule,
                       .backend = settings->backend,
                       .hardware = settings->hardware,
                       .group = settings->group,
                       .batch_size = settings->batch_size};
    plan.setup.population = population;
    plan.setup.has_matrix = settings->method->has_matrix;
    plan.setup.backend_folds = mfcma_is_lean(settings);
    plan.has_no_batch = settings->has_no_batch;
    plan.start_varies = settings->start_varies;
    plan.start_is_narrow = settings->start_is_narrow;
    mfcma_choose_layers(&plan);
    return plan;
}

static bool is_chosen(const mfcma_options *options, mfcma_option option, const char *choice) {
    return mfcma_text_of(options, option) && strcmp(mfcma_text_of(options, option), choice) == 0;
}

static const mfcma_method *choose_method(mfcma_settings *settings, const mfcma_options *options,
                                         const mfcma_step_rule *rule) {
    const mfcma_setup *setup = &settings->setup;
    const mfcma_method *matrix = mfcma_method_with_matrix();
    if (mfcma_given(options, MFCMA_OPTION_METHOD))
        return mfcma_find_method(mfcma_text_of(options, MFCMA_OPTION_METHOD));
    if (setup->draws == MFCMA_RANK_ONE_DRAWS) {
        settings->method_reason = "only it takes draws rank-one";
        return mfcma_method_for_short_budgets();
    }
    const bool for_rule = rule && rule->needs_matrix;
    if (for_rule || mfcma_given(options, MFCMA_OPTION_CMA_CONSTANTS)) {
        if (setup->n > LARGEST_AUTO_MATRIX)
            mfcma_notify(settings,
                         "%s%s makes auto take method cma, whose full matrix is far slower than "
                         "method large at dim %lld; leave that out, or name the method",
                         for_rule ? "step-rule " : "cma-constants", for_rule ? rule->name : "",
                         (long long)setup->n);
        return matrix;
    }
    const bool has_few_points = mfcma_number_or(options, MFCMA_OPTION_POPULATION, 4) < 4;
    const bool small =
        setup->n <= (has_few_points ? LARGEST_MATRIX_FOR_FEW_POINTS : LARGEST_AUTO_MATRIX) &&
        !mfcma_given(options, MFCMA_OPTION_WINDOW) && setup->draws == MFCMA_NORMAL_DRAWS;
    mfcma_error lack;
    if (small && matrix->check(setup, &lack) == MFCMA_OK)
        return matrix;
    if (small)
        mfcma_notify(
            settings,
            "auto takes method large, which may need many more evaluations at this size: %s",
            lack.message);
    return mfcma_method_for_any_size();
}

static mfcma_noise noise_in(const mfcma_options *options) {
    const char *noisy = mfcma_text_of(options, MFCMA_OPTION_NOISY);
    return !noisy                      ? MFCMA_NOISE_UNKNOWN
           : strcmp(noisy, "yes") == 0 ? MFCMA_NOISE_MATTERS
                                       : MFCMA_NOISE_ABSENT;
}

static mfcma_draws draws_in(const mfcma_options *options) {
    for (int draws = 0; draws < MFCMA_DRAWS_COUNT; draws++)
        if (is_chosen(options, MFCMA_OPTION_DRAWS, mfcma_draws_name((mfcma_draws)draws)))
            return (mfcma_draws)draws;
    return MFCMA_NORMAL_DRAWS;
}

static bool wants_pace(const mfcma_options *options) {
    return noise_in(options) == MFCMA_NOISE_MATTERS || mfcma_given(options, MFCMA_OPTION_REACH);
}

/* Whoever asks for a method, or for its constants, gets it as published. */
static const mfcma_step_rule *choose_rule(const mfcma_method *method,
                                          const mfcma_options *options) {
    const bool as_published = mfcma_given(options, MFCMA_OPTION_METHOD) ||
                              mfcma_given(options, MFCMA_OPTION_CMA_CONSTANTS) ||
                              mfcma_number_or(options, MFCMA_OPTION_POPULATION, 4) < 4;
    const bool can_pace =
        method->pacing != MFCMA_UNPACED || mfcma_given(options, MFCMA_OPTION_REACH);
    return as_published && !(wants_pace(options) && can_pace)
               ? mfcma_find_step_rule(method->default_step_rule)
               : mfcma_rule_with_pace();
}

/* The points that a generation may have by default, so that the budget holds enough generations. A
 * search that doesn't plan for its budget only needs room for one. */
static double affordable_population(const mfcma_options *options, bool plans_for_budget) {
    const double budget = mfcma_number_or(options, MFCMA_OPTION_MAX_EVALS, INFINITY);
    return plans_for_budget ? budget / 128 : budget;
}

mfcma_status mfcma_check_run(const mfcma_settings *settings, mfcma_error *error) {
    const mfcma_method *method = settings->method;
    if (settings->step_rule->needs_matrix && !method->has_matrix)
        return MFCMA_BAD_INPUT(error,
                               "step-rule %s needs a covariance matrix, which method %s doesn't "
                               "keep; use tpa, ppmf or method cma",
                               settings->step_rule->name, method->name);
    if (!method->has_matrix && settings->setup.paper_constants)
        return MFCMA_BAD_INPUT(error, "cma-constants doesn't apply to method %s", method->name);
    if (settings->setup.draws == MFCMA_RANK_ONE_DRAWS && !mfcma_is_lean(settings))
        return MFCMA_BAD_INPUT(
            error, "draws rank-one, which a vectorized module implies, needs method lean, not %s",
            method->name);
    if (!method->takes_draws && settings->setup.draws != MFCMA_NORMAL_DRAWS)
        return MFCMA_BAD_INPUT(error, "draws %s doesn't apply to method %s; use method large",
                               mfcma_draws_name(settings->setup.draws), method->name);
    if (!method->has_decay && settings->setup.linear_decay)
        return MFCMA_BAD_INPUT(error, "decay doesn't apply to method %s; use method paper",
                               method->name);
    if (!settings->step_rule->has_pace && settings->setup.reach > 0)
        return MFCMA_BAD_INPUT(error, "reach doesn't apply to step-rule %s; leave that out",
                               settings->step_rule->name);
    if (mfcma_is_lean(settings) &&
        (!settings->step_rule->has_pace || settings->limits.restarts > 0))
        return MFCMA_BAD_INPUT(
            error, "method lean takes no restarts, and no step-rule but paced; use method large");
    MFCMA_TRY(method->check(&settings->setup, error));
    if (settings->step_rule->has_pace &&
        (settings->setup.population < 4 || method->pacing == MFCMA_UNPACED))
        return MFCMA_BAD_INPUT(
            error,
            "step-rule %s, noisy and reach need method large, cma or lean, and a "
            "population of at least 4",
            settings->step_rule->name);
    return MFCMA_OK;
}

/* All that depends on the method. */
static mfcma_status take_method(const mfcma_method *method, const mfcma_options *options,
                                mfcma_settings *settings, mfcma_error *error) {
    const mfcma_step_rule *rule =
        mfcma_find_step_rule(mfcma_text_of(options, MFCMA_OPTION_STEP_RULE));
    mfcma_setup *setup = &settings->setup;
    settings->method = method;
    setup->draws =
        mfcma_given(options, MFCMA_OPTION_DRAWS) ? draws_in(options) : method->default_draws;
    settings->step_rule = mfcma_rule_for(method, rule ? rule : choose_rule(method, options));
    settings->plans_for_budget = (rule && rule->has_pace) || wants_pace(options) ||
                                 method->pacing == MFCMA_BY_VALUES ||
                                 !mfcma_given(options, MFCMA_OPTION_METHOD);
    method->choose_sizes(setup, affordable_population(options, settings->plans_for_budget));
    setup->population =
        (int64_t)mfcma_number_or(options, MFCMA_OPTION_POPULATION, (double)setup->population);
    setup->window = (int64_t)mfcma_number_or(options, MFCMA_OPTION_WINDOW, (double)setup->window);
    return mfcma_check_run(settings, error);
}

bool mfcma_may_be_lean(const mfcma_options *options, const mfcma_settings *settings) {
    return !mfcma_given(options, MFCMA_OPTION_METHOD) &&
           settings->method == mfcma_method_for_any_size() && settings->step_rule->has_pace &&
           settings->limits.restarts <= 0 && !mfcma_given(options, MFCMA_OPTION_WINDOW) &&
           !mfcma_given(options, MFCMA_OPTION_INTEGER) &&
           (!mfcma_given(options, MFCMA_OPTION_DRAWS) || draws_in(options) == MFCMA_SIGN_DRAWS);
}

mfcma_status mfcma_take_lean(const mfcma_options *options, mfcma_settings *settings,
                             const char *reason, mfcma_error *error) {
    settings->method_reason = reason;
    return take_method(mfcma_method_for_short_budgets(), options, settings, error);
}

mfcma_status mfcma_define_run(int64_t n, const mfcma_options *options, mfcma_settings *settings,
                              mfcma_error *error) {
    MFCMA_TRY(mfcma_check_dimension(n, error));
    settings->setup = (mfcma_setup){
        .n = n,
        .period = options->period,
        .precision = (int)mfcma_number_or(options, MFCMA_OPTION_PRECISION, 64),
        .seed = settings->setup.seed,
        .paper_constants = is_chosen(options, MFCMA_OPTION_CMA_CONSTANTS, "paper"),
        .linear_decay = is_chosen(options, MFCMA_OPTION_DECAY, "linear"),
        .draws = draws_in(options),
        .ppmf_threshold = mfcma_number_or(options, MFCMA_OPTION_PPMF_THRESHOLD, 0.1),
        .ppmf_damping = mfcma_number_or(options, MFCMA_OPTION_PPMF_DAMPING, 0.5),
        .noise = noise_in(options),
        .reach = mfcma_number_or(options, MFCMA_OPTION_REACH, 0),
        .equality_tolerance = mfcma_number_or(options, MFCMA_OPTION_EQUALITY_TOLERANCE, 1e-6)};
    settings->hints = options->hints;
    settings->maximize = mfcma_number_or(options, MFCMA_OPTION_MAXIMIZE, 0) != 0;
    settings->limits = mfcma_no_limits();
    mfcma_take_limits(options, MFCMA_RUNNING, settings->maximize, &settings->limits);
    const mfcma_step_rule *rule =
        mfcma_find_step_rule(mfcma_text_of(options, MFCMA_OPTION_STEP_RULE));
    MFCMA_TRY(take_method(choose_method(settings, options, rule), options, settings, error));
    if (mfcma_may_be_lean(options, settings) &&
        settings->limits.evaluations <= lean_budget * (double)n) {
        settings->may_leave_lean =
            !options->source.read && !mfcma_given(options, MFCMA_OPTION_DRAWS);
        return mfcma_take_lean(options, settings, "the budget is far below the number of variables",
                               error);
    }
    return MFCMA_OK;
}

/* The population stays, since the objective may rely on it. Ranks with unequal memory would differ.
 */
bool mfcma_outgrows_lean(const mfcma_settings *settings, mfcma_settings *large) {
    if (!settings->may_leave_lean || settings->group->size > 1 ||
        (settings->limits.evaluations <= lean_budget * (double)settings->setup.n &&
         mfcma_row_width(&settings->setup) == 0))
        return false;
    *large = *settings;
    large->may_leave_lean = false;
    large->method_reason = NULL;
    large->method = mfcma_method_for_any_size();
    large->step_rule = mfcma_rule_for(large->method, settings->step_rule);
    large->method->choose_sizes(&large->setup, INFINITY);
    large->setup.population = settings->setup.population;
    large->setup.draws = large->method->default_draws;
    return true;
}

static mfcma_status same_number(const mfcma_options *options, mfcma_option option, double saved,
                                mfcma_error *error) {
    if (mfcma_number_or(options, option, saved) == saved)
        return MFCMA_OK;
    return MFCMA_BAD_INPUT(error, "it was made with %s %.16g, not %.16g",
                           mfcma_option_at(option)->name, saved, options->value[option].number);
}

static mfcma_status same_text(const char *name, const char *given, const char *saved,
                              mfcma_error *error) {
    if (!given || !*given || !*saved || strcmp(given, saved) == 0)
        return MFCMA_OK;
    return MFCMA_BAD_INPUT(error, "it was made with %s %s, not %s", name, saved, given);
}

mfcma_status mfcma_reconcile_run(int64_t n, const mfcma_options *options,
                                 const mfcma_settings *settings, mfcma_error *error) {
    const mfcma_value *seed = &options->value[MFCMA_OPTION_SEED];
    if (n != 0 && n != settings->setup.n)
        return MFCMA_BAD_INPUT(error, "it was made with dim %lld, not %lld",
                               (long long)settings->setup.n, (long long)n);
    if (seed->given && seed->whole != settings->setup.seed)
        return MFCMA_BAD_INPUT(error, "it was made with seed %llu, not %llu",
                               (unsigned long long)settings->setup.seed,
                               (unsigned long long)seed->whole);
    MFCMA_TRY(same_text("objective", options->hints.identity, settings->hints.identity, error));
    MFCMA_TRY(same_text("method", mfcma_text_of(options, MFCMA_OPTION_METHOD),
                        settings->method->name, error));
    MFCMA_TRY(same_text("step-rule", mfcma_text_of(options, MFCMA_OPTION_STEP_RULE),
                        settings->step_rule->name, error));
    MFCMA_TRY(same_text("cma-constants", mfcma_text_of(options, MFCMA_OPTION_CMA_CONSTANTS),
                        settings->setup.paper_constants ? "paper" : "modern", error));
    MFCMA_TRY(same_text("decay", mfcma_text_of(options, MFCMA_OPTION_DECAY),
                        settings->setup.linear_decay ? "linear" : "exponential", error));
    MFCMA_TRY(same_text("draws", mfcma_text_of(options, MFCMA_OPTION_DRAWS),
                        mfcma_draws_name(settings->setup.draws), error));
    static const char *const noise_names[] = {"auto", "no", "auto", "yes"};
    MFCMA_TRY(same_text("noisy", mfcma_text_of(options, MFCMA_OPTION_NOISY),
                        noise_names[settings->setup.noise], error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_REACH, settings->setup.reach, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_PRECISION, settings->setup.precision, error));
    MFCMA_TRY(
        same_number(options, MFCMA_OPTION_POPULATION, (double)settings->setup.population, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_WINDOW, (double)settings->setup.window, error));
    MFCMA_TRY(
        same_number(options, MFCMA_OPTION_PPMF_THRESHOLD, settings->setup.ppmf_threshold, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_PPMF_DAMPING, settings->setup.ppmf_damping, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_EQUALITY_TOLERANCE,
                          settings->setup.equality_tolerance, error));
    return same_number(options, MFCMA_OPTION_MAXIMIZE, settings->maximize, error);
}
