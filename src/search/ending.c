#include "search/ending.h"

static const mfcma_meaning meanings[MFCMA_ENDING_COUNT] = {
    [MFCMA_GOES_ON] = {MFCMA_RUNNING, "", ""},
    [MFCMA_NARROWED] = {MFCMA_STOP_CONVERGED, "", ""},
    [MFCMA_WITHIN_FTOL] = {MFCMA_STOP_FTOL, "", ""},
    [MFCMA_WITHIN_XTOL] = {MFCMA_STOP_XTOL, "", ""},
    [MFCMA_LOST_IN_ROUNDING] = {MFCMA_STOP_PRECISION, "", ""},
    [MFCMA_LEVELLED] = {MFCMA_STOP_FLAT, "", ""},
    [MFCMA_ALL_FIXED] = {MFCMA_STOP_ALL_FIXED, "", ""},
    [MFCMA_SETTLED_OUTSIDE] =
        {MFCMA_STOP_INFEASIBLE, "",
         "check that the constraints can all be met, or start from a point that meets them"},
    [MFCMA_STALLED] = {MFCMA_STOP_NO_PROGRESS, "",
                       "give max-evals, so that larger populations are tried"},
    [MFCMA_LOST_IN_NOISE] = {MFCMA_STOP_PRECISION,
                             "f still varies widely between points that hardly differ",
                             "if f is noisy, give noisy"},
    [MFCMA_FOUND_NO_SIGNAL] = {MFCMA_STOP_NO_SIGNAL, "",
                               "raise sigma, or average more in each evaluation"},
    [MFCMA_FOUND_NO_SLOPE] = {MFCMA_STOP_FLAT, "",
                              "check that f depends on x (a merged adapter's weights, for one, "
                              "change nothing), or give it finer steps than pass or fail"},
    [MFCMA_FOUND_NO_VALUE] = {MFCMA_STOP_NO_FINITE_VALUE, "", "check that f has a value at x0"},
    [MFCMA_DIVERGED] = {MFCMA_STOP_DIVERGENCE, "", "give bounds, or check the sign of f"},
    [MFCMA_MET_A_WALL] = {MFCMA_STOP_NO_PROGRESS,
                          "the search narrowed against a constraint that shows no slope",
                          "let that constraint tell by how much it is missed"},
    [MFCMA_RUNS_OFF] = {MFCMA_STOP_DIVERGENCE, "x runs off, while f falls by less and less",
                        "give bounds, or another x0"},
    [MFCMA_NEVER_RETURNED] =
        {MFCMA_STOP_NO_PROGRESS,
         "the search narrowed, but once disturbed it didn't come back to the same f, as on a ridge",
         "go on from x with max-evals; or give a sharp penalty as a constraint"},
    [MFCMA_ONE_VARIABLE_FALLS] = {MFCMA_STOP_NO_PROGRESS,
                                  "the search narrowed, but x is no minimum", ""},
};

const mfcma_meaning *mfcma_meaning_of(mfcma_ending ending) {
    return &meanings[ending];
}
