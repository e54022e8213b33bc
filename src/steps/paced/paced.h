/* The parts of the step rule `paced`; docs/methods.md explains it. Outside this folder, only tests
 * look at them.
 *
 * "The step" here is the σ that the mean's move stands for. Under noise the population is sampled
 * κ times as widely as that. The anchor is a point that the rule keeps: the start during the
 * opening; later the mean's running average if noise matters, and else a past mean, to test for
 * noise at. */
#ifndef MFCMA_STEPS_PACED_PACED_H
#define MFCMA_STEPS_PACED_PACED_H

#include "steps/paced/evidence.h"

#define MFCMA_TRAIL_NAME "trail"

/* The opening lasts until the mean has proved better than the start. */
typedef struct mfcma_opening {
    bool over;
    int64_t trials, lead; /* comparisons since the mean last left the start; wins less losses */
    int64_t clear_losses; /* in a row */
    double standing;      /* the start's ranks among the candidates, each in ±1, added up */
    mfcma_estimate mean_f;
} mfcma_opening;

typedef struct mfcma_evidence {
    mfcma_noise noise;
    double anchor_value;    /* the last, or NaN if the anchor has moved since */
    double twin_difference; /* between two values of the anchor in one generation, smoothed */
    mfcma_estimate f;       /* at the anchor; or at the first probe, while noise is small */
    double past_f;          /* its average since the search began */
} mfcma_evidence;

typedef struct mfcma_pace {
    double unit;     /* the first σ, less what going back to the start has taken off */
    double walked;   /* the trail's mean square, in units, were its steps random */
    double distance; /* the most that the trail has exceeded that by, as a length in units */
    double radius;   /* κ */
    double signal;   /* q: the smoothed sign of the probes along the step */
    bool has_stalled;
} mfcma_pace;

typedef enum mfcma_probes {
    MFCMA_NO_PROBES,
    MFCMA_MEAN_AND_START,
    MFCMA_ANCHOR_ONCE,
    MFCMA_ANCHOR_TWICE,
    MFCMA_ALONG_STEP
} mfcma_probes;

static inline int mfcma_count_of(mfcma_probes probes) {
    return probes == MFCMA_NO_PROBES ? 0 : probes == MFCMA_ANCHOR_ONCE ? 1 : 2;
}

typedef struct mfcma_paced {
    /* The rule's choice of a generation's probes. */
    mfcma_probes (*probes_of)(const struct mfcma_paced *self, const mfcma_generation *now);
    mfcma_array anchor;
    mfcma_opening opening;
    mfcma_evidence evidence;
    mfcma_pace pace;

    /* Of the generation under way. */
    mfcma_probes probes; /* that were read; none if they failed */
    mfcma_pass extend_trail, measure_turn, move_anchor, go_back;
    bool was_opening, noise_mattered, going_back;
    double radius_factor, first_step_share;
} mfcma_paced;

static inline bool mfcma_noise_matters(const mfcma_paced *self) {
    return self->evidence.noise == MFCMA_NOISE_MATTERS;
}

/* It dries up once f has stopped falling. */
static inline double mfcma_recent_progress(const mfcma_paced *self) {
    return self->opening.over ? fmax(0, self->evidence.past_f - self->evidence.f.value) : 0;
}

/* probes.c: a generation's extra points, and what their values tell. */
/* Those that the opening and the watch for noise call for. */
mfcma_probes mfcma_needed_probes(const mfcma_paced *self, const mfcma_generation *now);
void mfcma_place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra);
void mfcma_read_probes(mfcma_paced *self, const mfcma_generation *now);
/* Whether this generation and the next look for noise at a new anchor. */
bool mfcma_begins_check(const mfcma_paced *self, int64_t generation);
/* Whether the mean has stayed clearly worse than the start for long. */
bool mfcma_mean_is_lost(const mfcma_paced *self, const mfcma_generation *now);

/* opening.c */
/* Takes a generation whose probes are the mean and the start. */
void mfcma_note_trial(mfcma_opening *opening, const mfcma_evidence *evidence,
                      const mfcma_generation *now);
bool mfcma_mean_leads(const mfcma_opening *opening);
bool mfcma_finds_no_signal(const mfcma_opening *opening, const mfcma_generation *now);

/* radius.c */
/* The factor on κ that two values of the anchor call for. */
double mfcma_radius_factor(const mfcma_paced *self, const mfcma_generation *now,
                           const double *twins);
/* The factor on σ for this step, with κ at least `least`. */
double mfcma_factor_for_step(mfcma_paced *self, const mfcma_generation *now, double step,
                             double least);

/* bound.c */
/* In the scale of the first σ. */
double mfcma_step_bound(const mfcma_pace *pace, const mfcma_generation *now, bool noisy);
void mfcma_note_trail(mfcma_pace *pace, const mfcma_generation *now, const mfcma_pass *pass,
                      bool noisy);

/* paced.c: what the rules share. */
void mfcma_declare_paced(const mfcma_setup *setup, mfcma_shape *shape);
/* `made` has the rule's own members. */
mfcma_status mfcma_create_paced(const mfcma_workshop *workshop, mfcma_paced made, void **state,
                                mfcma_error *error);
/* After the probes are read: the step under noise, and the anchor's move. */
void mfcma_judge_paced(mfcma_paced *self, const mfcma_generation *now, double averaged,
                       mfcma_update *update);
void mfcma_note_first_factor(void *state, const mfcma_generation *now, double applied);
mfcma_verdict mfcma_paced_verdict(const void *state);
void mfcma_forget_paced_values(void *state);
void mfcma_transfer_paced(void *state, mfcma_stream *stream);

#define MFCMA_PACED_CALLS                                                                          \
    .name = "paced", .has_pace = true, .most_extras = 2, .declare = mfcma_declare_paced,           \
    .place_extras = mfcma_place_probes, .note_factor = mfcma_note_first_factor,                    \
    .verdict = mfcma_paced_verdict, .forget_values = mfcma_forget_paced_values,                    \
    .transfer = mfcma_transfer_paced

#endif
