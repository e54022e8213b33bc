/* The one table behind the C setters, the command's flags, Python's keywords and the docs. */
#include <math.h>

#include "config/options.h"

#define START "Start and bounds"
#define STOPS "Stopping"
#define METHOD "Method"
#define HARDWARE "Hardware"
#define FILES "Files"
#define OBJECTIVE "Objective"
#define LARGEST_COUNT 9e18

static const mfcma_option_info table[MFCMA_OPTION_COUNT] = {
    [MFCMA_OPTION_X0] = {"x0", "vector", START, NULL,
                         "drawn in the box; else the objective's own, or 0", "the starting point",
                         0, 0},
    [MFCMA_OPTION_SIGMA] = {"sigma", "vector", START, NULL,
                            "a quarter of the box; else the objective's own, or 1",
                            "the first step size: about a third of the way to the optimum, in each "
                            "coordinate; 0 holds a variable at x0",
                            0, 0},
    [MFCMA_OPTION_LOWER] = {"lower", "vector", START, NULL, "-inf", "lower bounds", 0, 0},
    [MFCMA_OPTION_UPPER] = {"upper", "vector", START, NULL, "inf",
                            "upper bounds; a variable with lower = upper is fixed", 0, 0},
    [MFCMA_OPTION_INTEGER] = {"integer", "vector", START, NULL, "0",
                              "not 0 for a variable that takes whole numbers only", 0, 0},
    [MFCMA_OPTION_MAXIMIZE] = {"maximize", "flag", START, NULL, "false",
                               "look for the greatest f, not the least", 0, 1},
    [MFCMA_OPTION_EQUALITY_TOLERANCE] = {"equality-tolerance", "real", START, NULL, "1e-6",
                                         "how far from 0 a feasible point's equalities may be", 0,
                                         1e300},
    [MFCMA_OPTION_TARGET] = {"target", "real", STOPS, NULL, "none",
                             "stop at a value of f at or below this; with maximize, at or above",
                             -INFINITY, INFINITY},
    [MFCMA_OPTION_FTOL] = {"ftol", "real", STOPS, NULL, "none",
                           "stop when f's values over 10 generations differ by less than this", 0,
                           INFINITY},
    [MFCMA_OPTION_XTOL] = {"xtol", "real", STOPS, NULL, "none",
                           "stop when every coordinate's standard deviation is below this", 0,
                           INFINITY},
    [MFCMA_OPTION_MAX_EVALS] =
        {"max-evals", "integer", STOPS, NULL, "none",
         "stop before the generation that would exceed this many evaluations", 1, LARGEST_COUNT},
    [MFCMA_OPTION_MAX_GENERATIONS] = {"max-generations", "integer", STOPS, NULL, "none",
                                      "stop after this many generations", 1, LARGEST_COUNT},
    [MFCMA_OPTION_MAX_SECONDS] = {"max-seconds", "real", STOPS, NULL, "none",
                                  "stop after the generation in which this time runs out", 0,
                                  INFINITY},
    [MFCMA_OPTION_RESTARTS] = {"restarts", "integer", STOPS, NULL,
                               "no limit with max-evals or max-seconds, else 0",
                               "how often a search that has ended may start again; if it is set, "
                               "each doubles the population",
                               0, LARGEST_COUNT},
    [MFCMA_OPTION_AUTO_STOP] = {"auto-stop", "flag", STOPS, NULL, "true",
                                "end a search that has converged, stalled or gone flat", 0, 1},
    [MFCMA_OPTION_METHOD] =
        {"method", "choice", METHOD, "auto|paper|large|cma|lean", "auto",
         "auto is cma up to 64 variables and large above, but lean where max-evals is far below n "
         "or large won't fit; paper is MF-CMA-ES as published",
         0, 0},
    [MFCMA_OPTION_STEP_RULE] =
        {"step-rule", "choice", METHOD, "auto|ppmf|tpa|csa|fixed|paced", "auto",
         "the step-size rule; auto is paced, but ppmf for method paper and csa for method cma", 0,
         0},
    [MFCMA_OPTION_NOISY] = {"noisy", "choice", METHOD, "auto|yes|no", "auto",
                            "whether f gives another value for the same point; auto finds out", 0,
                            0},
    [MFCMA_OPTION_REACH] =
        {"reach", "real", METHOD, NULL,
         "2, or 3 under noise, and more once the mean has drifted that far; 1.2 for lean",
         "how far the mean may wander within the budget, in units of the first sigma", 1e-9, 1e30},
    [MFCMA_OPTION_POPULATION] =
        {"population", "integer", METHOD, NULL,
         "about 4 + 3 ln n, or for large 1.25 sqrt(n) up to 128; 16 to 32 for lean; for paper "
         "4n, but 40 under 4 variables",
         "points a generation; at least 4 for large", 2, MFCMA_MAX_POPULATION},
    [MFCMA_OPTION_WINDOW] = {"window", "integer", METHOD, NULL,
                             "at most 64 for large; 1.4n + 20 for paper",
                             "the archive's length: paths for large, generations for paper", 1,
                             MFCMA_MAX_WINDOW},
    [MFCMA_OPTION_DECAY] = {"decay", "choice", METHOD, "exponential|linear", "exponential",
                            "how paper weighs a generation of its archive by its age", 0, 0},
    [MFCMA_OPTION_DRAWS] = {"draws", "choice", METHOD, "auto|normal|coarse|sign|rank-one", "auto",
                            "each variable's random steps: normal; coarse, 16 levels that search "
                            "as well and are cheaper to draw; sign, which can't learn which "
                            "variables are steep; or rank-one, an outer "
                            "product for each of a PyTorch module's matrices; auto is coarse for "
                            "large, sign for lean, and else normal",
                            0, 0},
    [MFCMA_OPTION_BATCH_SIZE] = {"batch-size", "integer", HARDWARE, NULL,
                                 "a whole generation; auto for the command and Python's minimize",
                                 "the most points in a batch, or auto for as many as fit; on the "
                                 "CPU, results don't depend on it",
                                 1, 1e18},
    [MFCMA_OPTION_SEED] = {"seed", "integer", METHOD, NULL, "drawn, and reported",
                           "the random seed", 0, 18446744073709551615.0},
    [MFCMA_OPTION_PPMF_THRESHOLD] = {"ppmf-threshold", "real", METHOD, NULL, "0.1",
                                     "the share of successes at which ppmf keeps the step size",
                                     0.001, 0.999},
    [MFCMA_OPTION_PPMF_DAMPING] = {"ppmf-damping", "real", METHOD, NULL, "0.5", "ppmf's damping",
                                   0.01, 1e6},
    [MFCMA_OPTION_CMA_CONSTANTS] =
        {"cma-constants", "choice", METHOD, "modern|paper", "modern",
         "cma's population, weights and learning rates: today's, or the paper's baseline's", 0, 0},
    [MFCMA_OPTION_BACKEND] = {"backend", "choice", HARDWARE, "auto|cuda|cpu|reference", "auto",
                              "where the points are drawn; auto takes cuda if device is set, if "
                              "the objective needs it, or if a large problem's objective can run "
                              "there; for an objective on the host, auto stays on the CPU",
                              0, 0},
    [MFCMA_OPTION_PRECISION] = {"precision", "choice", HARDWARE, "32|64", "64",
                                "bits in the archive and the population; 32 halves their memory", 0,
                                0},
    [MFCMA_OPTION_THREADS] = {"threads", "integer", HARDWARE, NULL, "every usable core",
                              "host threads; results don't depend on them", 1, 1024},
    [MFCMA_OPTION_SIMD] = {"simd", "choice", HARDWARE, "auto|avx512|avx2|portable", "auto",
                           "the CPU's instruction set", 0, 0},
    [MFCMA_OPTION_DEVICE] = {"device", "integer", HARDWARE, NULL,
                             "the current one; in Python, x0's; with MPI, by the rank in its node",
                             "the CUDA device", 0, 1023},
    [MFCMA_OPTION_TF32] = {"tf32", "flag", HARDWARE, NULL, "false",
                           "let the 32-bit GEMM on cuda use tensor cores, with a 10-bit mantissa",
                           0, 1},
    [MFCMA_OPTION_CHECKPOINT] = {"checkpoint", "path", FILES, NULL, "none",
                                 "save the run here on a timer, at a stop and on an interrupt", 0,
                                 0},
    [MFCMA_OPTION_CHECKPOINT_SECONDS] = {"checkpoint-seconds", "real", FILES, NULL,
                                         "60, or more where saving would take over 5% of the time",
                                         "the time between checkpoints", 0, INFINITY},
    [MFCMA_OPTION_RESUME] = {"resume", "path", FILES, NULL, "none", "continue from this checkpoint",
                             0, 0},
    [MFCMA_OPTION_RESUME_IF_PRESENT] =
        {"resume-if-present", "flag", FILES, NULL, "false",
         "continue from the file that resume, or else checkpoint, names; start if there is none", 0,
         1},
    [MFCMA_OPTION_LOG] = {"log", "path", FILES, NULL, "none", "write one CSV row a generation here",
                          0, 0},
    [MFCMA_OPTION_RECORD] = {"record", "path", FILES, NULL, "none",
                             "write one CSV row an evaluation here; a resumed run reads it back", 0,
                             0},
    [MFCMA_OPTION_OUTAGE_SECONDS] =
        {"outage-seconds", "real", STOPS, NULL, "as long as the run has taken, but from 30 to 3600",
         "how long to wait when f fails even where it has worked; 0 never looks for an outage", 0,
         INFINITY},
    [MFCMA_OPTION_ROTATE] = {"rotate", "flag", OBJECTIVE, NULL, "false",
                             "apply a fixed dense rotation to a built-in test function", 0, 1},
    [MFCMA_OPTION_CEC_DATA] = {"cec-data", "path", OBJECTIVE, NULL, "none",
                               "the folder of the official CEC'2017 data files", 0, 0},
    [MFCMA_OPTION_PARALLEL_OBJECTIVE] = {"parallel-objective", "flag", OBJECTIVE, NULL, "false",
                                         "call a one-point C function from several threads at once",
                                         0, 1},
};

const mfcma_option_info *mfcma_option_at(int index) {
    return index >= 0 && index < MFCMA_OPTION_COUNT ? &table[index] : NULL;
}
