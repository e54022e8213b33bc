/* The referee's numbers. Those named z are in standard deviations of a normal. */
#ifndef MFCMA_REFEREE_NUMBERS_H
#define MFCMA_REFEREE_NUMBERS_H

/* Noise */
/* A double's sum of many terms rounds by less than the first share, and a float's the second. */
static const double double_rounding = 1e-12, float_rounding = 1e-6;
/* Below this share of the better half's range, noise changes few ranks. */
static const double noise_that_matters = 0.1;
/* Its size remembers about five differences. */
static const double noise_rate = 0.2;
/* No luck explains this many deviations; but a few differences may all be small by chance. */
static const double most_luck = 8, few_differences = 100;
/* A value so many of the others' ranges away from them stands out. */
static const double standing_out = 10;
/* Values that lie so far above the better quarter, in its ranges or its sizes, are failures. */
static const double failure_ranges = 1e3, failure_sizes = 10;
/* After so many repeats that agree, a difference after a resume is a change, and no noise. */
enum { TRUSTING_REPEATS = 2 };
/* In a smaller population a repeat costs much. There, before this generation, a
 * search that is still wide is taken to be like the start. */
enum { LEAST_ROOMY_POPULATION = 4, FIRST_CHECK_AWAY = 128 };

/* Duels */
/* What is looked at every generation must be stricter than what is looked at now and then. */
static const double safe_z = 4, clear_z = 3, duel_z = 2.5, last_duel_z = 2, tie_z = 1.5;
/* Shares of the run's age: a duel with the start, one with a proven point, and a measurement. */
static const double long_duel = 0.5, short_duel = 0.08, measurement = 0.06;
enum { LEAST_PAIRS = 4 };
/* The weight that earlier pairs keep in a new duel with the start. */
static const double past_duels = 0.7;
/* Once the gain is safe, trials come once in so many generations, but twice as often at first. */
enum { TURN_INTERVAL = 6, YOUTH = 48 };
/* Shares of the budget for the last duel and the last measurement; and once the gain is safe. */
static const double last_duel = 0.08, last_measurement = 0.04, easy_duel = 0.005,
                    easy_measurement = 0.015;
/* More generations than these would add little to either. */
static const double most_last_generations = 64;
/* Losses in a row before the search goes back. Under noise the way to better points may lead
 * through worse ones for this share of the budget, or of these sweeps. */
static const double losses_to_go_back = 4, patient_share = 0.03, patient_sweeps = 100;
/* What going back divides σ by: two retreats make up for a σ ten times too large. */
static const double retreat = 3;
/* Pairs, and sweeps, after which f may be taken for pure noise. */
static const double pairs_for_signal = 200, sweeps_for_signal = 20;

/* Convergence */
/* The disturbance, as a share of the first deviation: wide enough to show a gentle slope, and
 * narrow enough to stay in the basin. It widens by at most the second. */
static const double disturbance = 0.03, most_widening = 1e7;
enum { MOST_DISTURBANCES = 4 };
/* After f has changed, a search is at least this wide. */
static const double reopening = 1e-4;
/* A search rests up to this many √n of its ranges above its least. */
static const double same_f_ranges = 10;
/* Its mean strays by up to so many deviations, and so many more for each √n. It is back at the same
 * x once that reach is this much less than the disturbance. */
static const double least_reach = 8, reach_per_root = 0.5, least_narrowing = 20;
/* A variable is moved by the disturbance, and then each way by 10 times more, up to 3e9 σ. */
static const double rung_factor = 10;
/* f has responded once it rises by more than so many of the least steps that it has shown. */
static const double rounding_steps = 2;
enum { RUNGS = 24 };

#endif
