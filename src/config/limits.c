/* Setting a run's limits: at its start, when it resumes, and while it lives. */
#include "config/limits.h"

#include "config/options.h"
#include "support/basics.h"

mfcma_limits mfcma_no_limits(void) {
    return (mfcma_limits){-INFINITY, INFINITY,       INFINITY,
                          INFINITY,  .restarts = -1, .auto_stop = true};
}

bool mfcma_gives_a_limit(const mfcma_options *options) {
    static const mfcma_option limits[] = {
        MFCMA_OPTION_TARGET,      MFCMA_OPTION_MAX_EVALS, MFCMA_OPTION_MAX_GENERATIONS,
        MFCMA_OPTION_MAX_SECONDS, MFCMA_OPTION_FTOL,      MFCMA_OPTION_XTOL};
    bool given = false;
    for (int i = 0; i < MFCMA_COUNT_OF(limits); i++)
        given |= mfcma_given(options, limits[i]);
    return given;
}

/* Whoever gives a new limit wants to go on, so the limit that ended the run lapses. */
static void drop_reached_limit(mfcma_stop stop, mfcma_limits *limits) {
    if (stop == MFCMA_STOP_TARGET)
        limits->target = -INFINITY;
    if (stop == MFCMA_STOP_MAX_EVALS)
        limits->evaluations = INFINITY;
    if (stop == MFCMA_STOP_MAX_GENERATIONS)
        limits->generations = INFINITY;
    if (stop == MFCMA_STOP_MAX_SECONDS)
        limits->seconds = INFINITY;
    if (stop == MFCMA_STOP_FTOL)
        limits->ftol = 0;
    if (stop == MFCMA_STOP_XTOL)
        limits->xtol = 0;
}

void mfcma_take_limits(const mfcma_options *options, mfcma_stop stop, bool maximize,
                       mfcma_limits *limits) {
    if (mfcma_gives_a_limit(options))
        drop_reached_limit(stop, limits);
    if (mfcma_given(options, MFCMA_OPTION_TARGET))
        limits->target = (maximize ? -1 : 1) * options->value[MFCMA_OPTION_TARGET].number;
    limits->evaluations = mfcma_number_or(options, MFCMA_OPTION_MAX_EVALS, limits->evaluations);
    limits->generations =
        mfcma_number_or(options, MFCMA_OPTION_MAX_GENERATIONS, limits->generations);
    limits->seconds = mfcma_number_or(options, MFCMA_OPTION_MAX_SECONDS, limits->seconds);
    limits->ftol = mfcma_number_or(options, MFCMA_OPTION_FTOL, limits->ftol);
    limits->xtol = mfcma_number_or(options, MFCMA_OPTION_XTOL, limits->xtol);
    limits->restarts = mfcma_number_or(options, MFCMA_OPTION_RESTARTS, limits->restarts);
    limits->auto_stop = mfcma_number_or(options, MFCMA_OPTION_AUTO_STOP, limits->auto_stop) != 0;
}
