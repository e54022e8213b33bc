/* What pycma, SciPy and others call our options. */
#include "config/options.h"
#include "support/basics.h"
#include "support/spelling.h"

static const struct {
    const char *names[5], *advice;
} others[] = {
    {{"popsize", "pop-size", "population-size", "lambda"}, "did you mean 'population'?"},
    {{"tolfun", "fatol", "tolfunhist"}, "did you mean 'ftol'?"},
    {{"tolx", "xatol"}, "did you mean 'xtol'?"},
    {{"tol", "tolerance"}, "did you mean 'ftol' or 'xtol'?"},
    {{"maxiter", "max-iter", "iterations", "generations"}, "did you mean 'max-generations'?"},
    {{"maxfev", "maxfevals", "maxfun", "budget", "evaluations"}, "did you mean 'max-evals'?"},
    {{"timeout", "maxtime", "max-time"}, "did you mean 'max-seconds'?"},
    {{"ftarget", "stopfitness"}, "did you mean 'target'?"},
    {{"sigma0", "stdev-init", "CMA-stds", "std", "step-size"}, "did you mean 'sigma'?"},
    {{"random-state", "rng"}, "did you mean 'seed'?"},
    {{"integer-variables", "integrality"},
     "did you mean 'integer'? It takes a mark for every variable"},
    {{"bounds", "lb", "ub"}, "give 'lower' and 'upper'"},
    {{"max", "maximise"}, "did you mean 'maximize'?"},
};

const char *mfcma_advice_on(const char *name) {
    for (int row = 0; row < MFCMA_COUNT_OF(others); row++)
        for (int k = 0; k < MFCMA_COUNT_OF(others->names) && others[row].names[k]; k++)
            if (mfcma_spelling_distance(name, others[row].names[k]) == 0)
                return others[row].advice;
    return NULL;
}
