/* The parts of the step rule `paced`; docs/methods.md explains it. Outside this folder, only tests
 * look at them.
 *
 * "The step" here is the σ that the mean's move stands for. Under noise the population is sampled
 * κ times as widely as that. The anchor is a point that the rule keeps: the start during the
 * opening; later the mean's running average if noise matters, and else a past mean, to test for
 * noise at. */
#ifndef MFCMA_STEPS_PACED_PACED_H
#define MFCMA_STEPS_PACED_PACED_H

#include "steps/step_rule.h"

/* A running estimate of a noisy value that may be falling. */
typedef struct mfcma_estimate {
    double value;
    double bias, scatter; /* the smoothed error, and its smoothed size */
    double variance;      /* the value's, over that of one sample */
    int64_t count;
} mfcma_estimate;

/* The opening lasts until the mean has proved better than the start. */
typedef struct mfcma_opening {
    bool over;
    int64_t trials, lead; /* comparisons since the mean last left the start; wins less losses */
    int64_t clear_losses; /* in a row */
    mfcma_estimate mean_f;
    double start_f;
} mfcma_opening;

typedef struct mfcma_evidence {
    mfcma_noise noise;
    double anchor_value;    /* the last, or NaN if the anchor has moved since */
    double twin_difference; /* between two values of the anchor in one generation, smoothed */
    mfcma_estimate f;       /* at the anchor; or at the first probe, while noise is small */
} mfcma_evidence;

typedef struct mfcma_pace {
    double unit;     /* the first σ, less what going back to the start has taken off */
    double walked;   /* the trail's mean square, in units, were its steps random */
    double distance; /* the most that the trail has exceeded that by, as a length in units */
    double radius;   /* κ */
    double signal;   /* q: the smoothed sign of the probes along the step */
    bool has_stalled;
} mfcma_pace;

typedef struct mfcma_paced {
    mfcma_array anchor;
    mfcma_opening opening;
    mfcma_evidence evidence;
    mfcma_pace pace;

    /* Of the generation under way. */
    mfcma_pass extend_trail, measure_turn, move_anchor, go_back;
    bool going_back, noise_is_news;
    int recommended; /* the probe that lay at the recommended point; or −1 */
    double radius_factor, first_step_share;
} mfcma_paced;

static inline bool mfcma_noise_matters(const mfcma_paced *self) {
    return self->evidence.noise == MFCMA_NOISE_MATTERS;
}

/* The standard deviation of normal noise that makes twins differ so. */
static inline double mfcma_twins_noise(const mfcma_evidence *evidence) {
    return evidence->twin_difference / 1.13;
}

/* The generations that n evaluations take. */
static inline double mfcma_sweep(const mfcma_generation *now) {
    return fmax(1, (double)now->setup->free_variables / (double)now->setup->population);
}

/* probes.c: which extra points a generation has, and what their values tell. */
mfcma_head_count mfcma_count_probes(const void *state, const mfcma_generation *now);
void mfcma_place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra);
void mfcma_read_probes(mfcma_paced *self, const mfcma_generation *now);
/* Whether this generation and the next look for noise at a new anchor. */
bool mfcma_begins_check(const mfcma_paced *self, int64_t generation);

/* evidence.c */
/* Whether the value is a failed evaluation, which says nothing of f. */
bool mfcma_is_failure(const mfcma_generation *now, double value);
void mfcma_add_to_estimate(mfcma_estimate *estimate, double value, double noise);
/* The standard deviations of one value, and of the estimate. */
double mfcma_noise_in(const mfcma_estimate *estimate, const mfcma_evidence *evidence);
double mfcma_doubt_of(const mfcma_estimate *estimate, double noise);
/* Takes a value of f at the anchor, and notes any noise that it shows. */
void mfcma_note_anchor_value(mfcma_evidence *evidence, const mfcma_generation *now, double value);
/* Takes one comparison of the mean with the start. */
void mfcma_note_trial(mfcma_opening *opening, const mfcma_evidence *evidence, double mean_value,
                      double start_value);
bool mfcma_mean_leads(const mfcma_opening *opening);

/* pace.c */
double mfcma_step_bound(const mfcma_pace *pace, const mfcma_generation *now, bool noisy);
double mfcma_step_floor(const mfcma_pace *pace, const mfcma_generation *now);
/* The share of the first step that is worth taking, from the first population and the start's f. */
double mfcma_first_step_share(const mfcma_generation *now, double start_value);
/* The share of the step that is taken under noise, as the budget runs out. */
double mfcma_cooling(const mfcma_generation *now);
void mfcma_note_trail(mfcma_pace *pace, const mfcma_generation *now, const mfcma_pass *pass);
void mfcma_compare_probes(mfcma_pace *pace, const mfcma_generation *now, const double *probes);
/* The factor on the step that the measured turn calls for. */
double mfcma_turn_factor(const mfcma_generation *now, const mfcma_pass *pass);
/* The factor on κ that two values of the anchor call for. `progress` is f's fall since the start.
 */
double mfcma_radius_factor(const mfcma_generation *now, const double *twins, double progress);
/* κ, brought within its limits for this step. */
double mfcma_limit_radius(const mfcma_pace *pace, const mfcma_generation *now, double step,
                          double radius);

#endif
