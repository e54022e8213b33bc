/* The parts of the step rule `paced`; docs/how/search.md explains it. Outside this folder, only
 * tests look at them.
 *
 * "The step" here is the σ that the mean's move stands for. Under noise the population is sampled
 * κ times as widely as that, and the centre is the anchor: the mean's running average. */
#ifndef MFCMA_STEPS_PACED_PACED_H
#define MFCMA_STEPS_PACED_PACED_H

#include "steps/step_rule.h"

typedef struct mfcma_pace {
    double unit;     /* the first σ, less what retreats have taken off */
    double walked;   /* the trail's mean square, in units, were its steps random */
    double distance; /* the most that the trail has exceeded that by, as a length in units */
    double radius;   /* κ */
    double signal;   /* q: the smoothed sign of the probes along the step */
    bool has_stalled;
} mfcma_pace;

typedef struct mfcma_paced {
    bool is_noisy;        /* enough to matter */
    double level, past_f; /* f at the centre: lately, and on average since the search began */
    int64_t levels;       /* the values that it has had there */
    mfcma_pace pace;

    /* Of the generation under way. */
    mfcma_pass extend_trail, measure_turn, move_anchor;
    bool was_noisy;
    double radius_factor, first_step_share;
} mfcma_paced;

/* It dries up once f has stopped falling. */
static inline double mfcma_recent_progress(const mfcma_paced *self, const mfcma_generation *now) {
    return now->run.has_gained ? fmax(0, self->past_f - self->level) : 0;
}

/* radius.c */
/* The factor on κ that two values at the centre call for. */
double mfcma_radius_factor(const mfcma_paced *self, const mfcma_generation *now);
/* The factor on σ for this step, with κ at least `least`. */
double mfcma_factor_for_step(mfcma_paced *self, const mfcma_generation *now, double step,
                             double least);

/* bound.c */
/* In the scale of the first σ. */
double mfcma_step_bound(const mfcma_pace *pace, const mfcma_generation *now, bool noisy);
void mfcma_note_trail(mfcma_pace *pace, const mfcma_generation *now, const mfcma_pass *pass,
                      bool noisy);

/* paced.c: what the rules share. */
/* Two probes take the places of candidates, so that every batch has the same size and a compiled
 * objective compiles once. Only a tiny population has them added. */
mfcma_head_count mfcma_count_with_two_probes(const mfcma_setup *setup, bool at_centre);
/* The mean of these values at the centre; NaN if there is none, or one has failed. */
double mfcma_centre_of(const mfcma_generation *now, const double *values);
/* Noise matters from that level on. */
void mfcma_read_centre(mfcma_paced *self, const mfcma_generation *now, mfcma_noise matters);
void mfcma_average_mean(mfcma_paced *self, double generations, mfcma_update *update);

void mfcma_declare_paced(const mfcma_setup *setup, mfcma_shape *shape);
mfcma_status mfcma_create_paced(const mfcma_workshop *workshop, void **state, mfcma_error *error);
mfcma_array mfcma_paced_centre(const void *state);
void mfcma_note_first_factor(void *state, const mfcma_generation *now, double applied);
mfcma_status mfcma_take_paced_back(void *state, mfcma_backend *backend, double factor,
                                   bool is_retreat, mfcma_error *error);
void mfcma_transfer_paced(void *state, mfcma_stream *stream);

#define MFCMA_PACED_CALLS                                                                          \
    .name = "paced", .has_pace = true, .declare = mfcma_declare_paced,                             \
    .create = mfcma_create_paced, .recommended = mfcma_paced_centre,                               \
    .note_factor = mfcma_note_first_factor, .go_back = mfcma_take_paced_back,                      \
    .transfer = mfcma_transfer_paced

#endif
