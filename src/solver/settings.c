#include "solver/settings.h"

#include <string.h>

#include "methods/eigen.h"
#include "solver/search.h"
#include "support/error.h"

/* docs/methods.md has the measurement. */
enum { LARGEST_AUTO_MATRIX = 100 };

mfcma_status mfcma_check_dimension(int64_t n, mfcma_error *error) {
    if (n < 1 || n > MFCMA_MAX_DIMENSION)
        return MFCMA_BAD_INPUT(error, "the dimension (dim) must be between 1 and %d, not %lld",
                               MFCMA_MAX_DIMENSION, (long long)n);
    return MFCMA_OK;
}

static const mfcma_method *choose_method(int64_t n, const mfcma_options *options,
                                         const mfcma_step_rule *rule) {
    if (mfcma_given(options, MFCMA_OPTION_METHOD))
        return mfcma_find_method(mfcma_text_of(options, MFCMA_OPTION_METHOD));
    if ((rule && rule->needs_matrix) || mfcma_given(options, MFCMA_OPTION_CMA_CONSTANTS))
        return &mfcma_cma_method;
    const bool small = n <= LARGEST_AUTO_MATRIX && !mfcma_given(options, MFCMA_OPTION_WINDOW);
    return small && mfcma_load_lapack(NULL, NULL) == MFCMA_OK ? &mfcma_cma_method
                                                              : &mfcma_large_method;
}

static bool wants_paper_constants(const mfcma_options *options) {
    const char *constants = mfcma_text_of(options, MFCMA_OPTION_CMA_CONSTANTS);
    return constants && strcmp(constants, "paper") == 0;
}

static void take_limits(const mfcma_options *options, mfcma_settings *settings) {
    mfcma_limits *limits = &settings->limits;
    limits->target = mfcma_number_or(options, MFCMA_OPTION_TARGET, limits->target);
    limits->evaluations = mfcma_number_or(options, MFCMA_OPTION_MAX_EVALS, limits->evaluations);
    limits->generations =
        mfcma_number_or(options, MFCMA_OPTION_MAX_GENERATIONS, limits->generations);
    limits->seconds = mfcma_number_or(options, MFCMA_OPTION_MAX_SECONDS, limits->seconds);
    limits->restarts = mfcma_number_or(options, MFCMA_OPTION_RESTARTS, limits->restarts);
    settings->auto_stop =
        mfcma_number_or(options, MFCMA_OPTION_AUTO_STOP, settings->auto_stop) != 0;
}

mfcma_status mfcma_check_run(const mfcma_settings *settings, mfcma_error *error) {
    const mfcma_method *method = settings->method;
    if (settings->step_rule->needs_matrix && !method->has_matrix)
        return MFCMA_BAD_INPUT(error,
                               "step-rule %s needs a covariance matrix, which method %s doesn't "
                               "keep; use tpa, ppmf or method cma",
                               settings->step_rule->name, method->name);
    if (method->mirrored && (settings->population % 2 != 0 || settings->population < 4))
        return MFCMA_BAD_INPUT(error,
                               "population must be even and at least 4 for method %s, which "
                               "samples mirrored pairs, not %lld",
                               method->name, (long long)settings->population);
    if (method->has_matrix && settings->window != 0)
        return MFCMA_BAD_INPUT(
            error, "window doesn't apply to method %s, which keeps a matrix and no archive",
            method->name);
    if (!method->has_matrix && settings->paper_constants)
        return MFCMA_BAD_INPUT(error, "cma-constants doesn't apply to method %s", method->name);
    return method->has_matrix ? mfcma_load_lapack(NULL, error) : MFCMA_OK;
}

mfcma_status mfcma_define_run(int64_t n, const mfcma_options *options, mfcma_settings *settings,
                              mfcma_error *error) {
    MFCMA_TRY(mfcma_check_dimension(n, error));
    const mfcma_step_rule *rule =
        mfcma_find_step_rule(mfcma_text_of(options, MFCMA_OPTION_STEP_RULE));
    settings->n = n;
    settings->method = choose_method(n, options, rule);
    settings->step_rule = rule ? rule : settings->method->default_step_rule;
    settings->precision = (int)mfcma_number_or(options, MFCMA_OPTION_PRECISION, 64);
    settings->ppmf_threshold = mfcma_number_or(options, MFCMA_OPTION_PPMF_THRESHOLD, 0.1);
    settings->ppmf_damping = mfcma_number_or(options, MFCMA_OPTION_PPMF_DAMPING, 0.5);
    settings->paper_constants = wants_paper_constants(options);
    settings->method->choose_sizes(settings);
    settings->population =
        (int64_t)mfcma_number_or(options, MFCMA_OPTION_POPULATION, (double)settings->population);
    settings->window =
        (int64_t)mfcma_number_or(options, MFCMA_OPTION_WINDOW, (double)settings->window);
    settings->hints = options->hints;
    settings->auto_stop = true;
    settings->limits = (mfcma_limits){-INFINITY, INFINITY, INFINITY, INFINITY, -1};
    take_limits(options, settings);
    return mfcma_check_run(settings, error);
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

/* Whoever gives a new limit wants to go on, so the limit that ended the run lapses. */
static void drop_reached_limits(const mfcma_options *options, const mfcma_progress *progress,
                                mfcma_limits *limits) {
    if (!mfcma_given(options, MFCMA_OPTION_TARGET) &&
        !mfcma_given(options, MFCMA_OPTION_MAX_EVALS) &&
        !mfcma_given(options, MFCMA_OPTION_MAX_GENERATIONS) &&
        !mfcma_given(options, MFCMA_OPTION_MAX_SECONDS))
        return;
    if (progress->stop == MFCMA_STOP_TARGET)
        limits->target = -INFINITY;
    if (progress->stop == MFCMA_STOP_MAX_EVALS)
        limits->evaluations = INFINITY;
    if (progress->stop == MFCMA_STOP_MAX_GENERATIONS)
        limits->generations = INFINITY;
    if (progress->stop == MFCMA_STOP_MAX_SECONDS)
        limits->seconds = INFINITY;
}

mfcma_status mfcma_reconcile_run(int64_t n, const mfcma_options *options,
                                 const mfcma_progress *progress, mfcma_settings *settings,
                                 mfcma_error *error) {
    const mfcma_value *seed = &options->value[MFCMA_OPTION_SEED];
    if (n != 0 && n != settings->n)
        return MFCMA_BAD_INPUT(error, "it was made with dim %lld, not %lld", (long long)settings->n,
                               (long long)n);
    if (seed->given && seed->whole != settings->seed)
        return MFCMA_BAD_INPUT(error, "it was made with seed %llu, not %llu",
                               (unsigned long long)settings->seed, (unsigned long long)seed->whole);
    MFCMA_TRY(same_text("objective", options->hints.identity, settings->hints.identity, error));
    MFCMA_TRY(same_text("method", mfcma_text_of(options, MFCMA_OPTION_METHOD),
                        settings->method->name, error));
    MFCMA_TRY(same_text("step-rule", mfcma_text_of(options, MFCMA_OPTION_STEP_RULE),
                        settings->step_rule->name, error));
    MFCMA_TRY(same_text("cma-constants", mfcma_text_of(options, MFCMA_OPTION_CMA_CONSTANTS),
                        settings->paper_constants ? "paper" : "modern", error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_PRECISION, settings->precision, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_POPULATION, (double)settings->population, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_WINDOW, (double)settings->window, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_PPMF_THRESHOLD, settings->ppmf_threshold, error));
    MFCMA_TRY(same_number(options, MFCMA_OPTION_PPMF_DAMPING, settings->ppmf_damping, error));
    drop_reached_limits(options, progress, &settings->limits);
    take_limits(options, settings);
    return MFCMA_OK;
}
