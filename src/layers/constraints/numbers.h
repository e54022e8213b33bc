/* The numbers of the constraints' layer. Those with no derivation were measured on bounds, planes,
 * chains and linear programs of 10 to 2000 variables. s is a constraint's spread. */
#ifndef MFCMA_LAYERS_CONSTRAINTS_NUMBERS_H
#define MFCMA_LAYERS_CONSTRAINTS_NUMBERS_H

#include <stdbool.h>

/* Spreads and centres remember about three generations; the bias, the lag and walls, longer. */
static const double survey_rate = 0.3, bias_rate = 0.1, lag_rate = 0.04, wall_rate = 0.1;
/* Beyond this many s, no candidate of a population crosses a boundary. */
static const double clear_spreads = 3;
/* A mean this many s outside is stuck, if it gains under survey_rate·s on its past. */
static const double stuck_spreads = 10;
/* A stuck search waits so many of the penalties' settling times, while σ grows at this share. */
static const double stuck_patience = 30, stuck_growth = 0.3;

/* A penalty's share of the merit's spread is at most this. */
static const double greatest_share = 0.35;
/* μ follows its goal at the rate 1/n, within these limits. */
static const double slowest_penalty = 0.05, fastest_penalty = 0.2;
/* A lag stiffens it by at most this factor. */
static const double most_stiffening = 10;
/* The search has settled once the merit's spread is under the first share of f's; above the second,
 * the penalties rule the ranks. */
static const double settled_share = 0.3, ruling_share = 1.5;

/* What depends on whether a matrix fits σ to each direction. */
typedef struct mfcma_bearing {
    double straying;        /* the mean strays by this many √n/μ_eff spreads */
    double share;           /* a penalty's share is at most this times μ_eff/n */
    double usual_lag;       /* in units of s: no more than the mean's straying */
    double curvature_guard; /* μ is at least this times γ over the widest s */
    double multiplier_rate; /* over the share */
    bool slides;            /* it learns to slide along a wall */
} mfcma_bearing;
static const mfcma_bearing with_matrix = {0, 3, 0, 10, 0.5, true},
                           without_matrix = {0.8, 20, 3, 0, 2, false};

/* Multipliers. Their rate over the share, under noise. */
static const double noisy_multiplier = 0.5;
/* One that pushes the wrong way, and rules the ranks, keeps this share. */
static const double wrong_multiplier = 0.7;
/* It is an advance when the merit's spread, or the violation, falls to these shares of its least.
 */
static const double narrower_share = 0.8, closer_share = 0.98;

/* Margins. They change at this times λ/n, as fast as a search can converge, and at most so fast. */
static const double margin_rate = 0.5, fastest_margin = 0.2;
/* A feasible point is overdue after this share of the search, so the answer is never much staler.
 */
static const double overdue_share_of_age = 0.5;
/* They grow at this share of their rate: quicker ones outrun the mean, and overshoot. */
static const double growth_share = 0.3;
/* In strays: enough for thousands of constraints at once. */
static const double deepest_in_strays = 4;
/* In a chain they add up and move the optimum far, which keeps the search from narrowing. So they
 * may cost only the first share of the gain, or the second when it is about to end. */
static const double early_cost_of_gain = 0.02, last_cost_of_gain = 0.25;
/* Spreads outside, where max(0, g) still shows its slope. */
static const double clipped_aim = 1.5;
/* A search that would end outside has so many of their settling times to step inside. */
static const double stepping_patience = 50;

#endif
