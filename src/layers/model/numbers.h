/* The model's numbers. bench/fits measures them. */
#ifndef MFCMA_LAYERS_MODEL_NUMBERS_H
#define MFCMA_LAYERS_MODEL_NUMBERS_H

#include <stdint.h>

/* The span */

/* Work grows as its square. At half of it, a fit of 4096 variables ends twice as high. */
static const int64_t widest_window = 512;
/* A direction with less of its square outside the span adds only Q's rounding errors. */
static const double least_novelty = 1e-8;

/* The slopes */

/* Beyond it a value counts as a failure, so that no slope's square overflows. */
static const double largest_value = 1e100;
/* Some drift is assumed even where P explains the error, whose estimate is rough. */
static const double least_drift_share = 0.05;
/* These keep P and S well enough conditioned to stay positive. */
static const double least_drift = 1e-12, most_drift = 100, least_noise = 1e-9;
/* A weaker signal can't be told from none. */
static const double most_noise_share = 10;
/* Errors ten times the usual response come from an overflow or a pole, and would take long to fade.
 */
static const double wild_error = 100;
/* By then the steps are short, and the base's own slopes are the likelier fault. */
static const int64_t refusals_that_blame_slopes = 3;
/* A step that went further wrong says little about the slopes at the base. */
static const double least_secant_agreement = -3;

/* The damping */

/* Standard errors by which a centre's f may miss without blame. */
static const double noise_allowance = 3;
/* At which the damping stays. A step in a narrow span is mostly a detour, which can't be taken back
 * once its directions have left the window. So it must keep more of its promise. */
static const double wanted_agreement = 0.5, wanted_narrow_agreement = 2.0 / 3;
/* Nielsen has 1/3, but a step here costs a whole generation. */
static const double fastest_easing = 0.2;
static const double most_doublings = 4;
/* The refusals in n evaluations that count in full. */
static const double sweep_refusals = 3;
/* Less than this share of the curvature wouldn't shorten a step. */
static const double felt_damping = 0.1;
/* Of that which would give a step of the last length. Limits must cancel what it lets through. */
static const double least_damping = 1e-9;
static const double hessian_rounding = 1e-14;

/* The step */

/* Factors on the last length. */
static const double longest_growth = 3, longest_retry = 0.7;
/* A step may be short only because few slopes are known, so the length is forgotten by sweeps. */
static const double length_decay = 0.9;
/* Of the step. A greater one means that the bend is no longer a small term. */
static const double most_correction = 0.5;
/* Beyond it, the errors in a bend would be magnified. */
static const double most_bend_share = 10;
/* Of μ·|z|², all of which a free step promises. */
static const double least_promise = 0.25;

/* The constraints */

/* Constraints whose slopes are in doubt yield a little, or they would leave no way to go. */
static const double softness_of_doubt = 1e-3, least_softness = 1e-9;
static const double negligible_violation = 1e-9; /* of the step's length */
static const int most_rounds = 20;
/* A penalty must exceed its multiplier, or leaving the constraint would pay. */
static const double penalty_excess = 1.5, penalty_memory = 0.5;
/* Of |∇f|/|∇g|, so that no constraint is crossed for nothing. */
static const double least_penalty = 0.1;
/* Of the radius. Under noise that is wide, and only the mean can be the answer. */
static const double noisy_margin = 0.03;
/* While no point is feasible, two steps in eight only restore, and so do a budget's last. */
static const int64_t restoring_period = 8, steps_outside = 6;
static const double last_restorations = 4, restoring_depth = 0.5;

/* The radius */

/* Of the step. At 1e-2, curvature hides the weak directions of six more of NIST's fits. The wider
 * ones take over in turn after a jam, which fine roughness may have caused. */
static const double radius_shares[] = {1e-4, 1e-2, 1};
/* Of √ε·|x|, as for a forward difference. Below it, the slopes' rounding errors keep the mean
 * wandering about the optimum. */
static const double finest_radius = 2;
/* The filter averages the noise away, but not the curvature that a wider radius would bring. */
static const double wanted_noise_share = 0.1;

/* The turns */

/* Over the first damping. A smooth function needs a bounded one, and a kink, a wall or a ripple
 * ever more. */
static const double jam = 300;
/* The first review, in generations and in sweeps: by then every slope has been seen often. */
static const double least_review = 16, review_sweeps = 5;
static const double slow_gain = 0.01; /* in the latter half of a turn */
static const double fast_shrinking = 0.01;
/* The ranking needs long turns to learn its covariance, and is behind until it has. So they grow
 * whoever is ahead, and a model that is no use costs an ever smaller share. */
static const double first_rest_share = 2, rest_growth = 2, winner_growth = 8, most_rest_share = 1e6;
static const double last_generations = 8;
static const double same_merit = 1e-9; /* of a turn's gain */

#endif
