/* The numbers of `paced`. To measure what each rule is worth, bench/search/rules.py sets each to
 * the value that switches its rule off. */
#ifndef MFCMA_STEPS_PACED_NUMBERS_H
#define MFCMA_STEPS_PACED_NUMBERS_H

/* Noise */
/* A difference of this many twins' differences is over 3 standard deviations: it is clear. */
static const double clear_difference = 3;
/* Under noise, cma's twins come once in so many generations. */
enum { TWIN_INTERVAL = 3 };
/* The centre's level remembers about ten values. */
static const double smoothing = 0.1;
/* Records come far more rarely under noise, so a search may go this much longer without one. */
static const double noisy_patience = 10;

/* The step */
/* In a budget of fewer sweeps, the first population's curvature shortens the first step. */
static const double hurried_sweeps = 1;
/* Sweeps that steps are planned for at once, and twice those that the trail remembers. */
static const double horizon_sweeps = 20;
/* The walk that the steps may add up to, in first σ or in distances drifted. */
static const double exact_reach = 2, noisy_reach = 3;
/* Under noise a drift may be chance's, so the distance grows by at most e to this in a horizon. */
static const double noisy_drift_rate = 3;
/* Two-point adaptation: c_q and the damping as in Hansen's, and the least α. */
static const double probe_rate = 0.3, probe_damping = 4, least_probe_gain = 0.25;
/* Generations without a record after which the probes can't lengthen the step, and lean so much. */
static const double stall_generations = 5, stall_lean = 0.45;
/* Under noise, the factor on the rate at which selection lengthens the mean's way. */
static const double turn_gain = 1;
/* The annealed search's floor falls by this many decades: past `converged`, at its very end. */
static const double annealed_decades = 10;

/* The answer under noise is the mean's average over this share of the run, or these sweeps. */
static const double averaged_share = 0.25, averaged_sweeps = 2;

/* The radius, under noise */
/* It begins at this share of the first σ. */
static const double first_radius = 1;
/* It widens at this rate while more than this share of the values lie within noise of the median,
 */
static const double widening_rate = 0.3, crowded_share = 0.1;
/* up to this many first σ, */
static const double widest_radius = 10, most_radius = 1e12; /* and so many steps */
/* and narrows by this factor once the median loses more than the run has lately gained. */
static const double narrowing = 0.98;
/* "Lately": the past f weighs generation t as t^0.4. */
static const double past_rate = 1.4;

/* Method lean */
/* The radius, and the walk that the steps add up to, in first σ: the plain ES's best. */
static const double lean_radius = 0.4, lean_walk = 1.2;
/* Generations that steps are planned for where there is no budget. */
static const double lean_horizon = 128;
/* The plan is lifted to this share of the best single step, by at most this factor. */
static const double exact_room = 3, noisy_room = 12, most_lift = 10;
/* It is lifted by at most this in a generation, so that the curvature's measure keeps up. */
static const double fastest_lift = 1.5;
/* Without noise, that measure remembers about three generations. */
static const double exact_bend_rate = 0.3;
/* Its user is told to raise σ if the step was too short in this share of the generations. */
static const double held_share = 0.8;

#endif
