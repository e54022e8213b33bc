/* Two-point adaptation: two probes m ± σΔ along the last step say whether it was too short.
 * It was the default of release 0.1, and stays as it was for those who name it and for checkpoints.
 */
#include "steps/step_rule.h"
#include "support/ranking.h"

enum { GENERATIONS_TO_SUSPECT_NOISE = 4, GENERATIONS_TO_STALL = 20 };
static const double twin_distance = 1e-4, tolerated_noise = 0.03, most_step_divisor = 1e9;

typedef struct tpa {
    mfcma_pass aim;        /* P: the last step */
    double signal;         /* q */
    double probe_scale;    /* σ now, over σ when P was made */
    double step_divisor;   /* under noise the mean moves σΔ over this; otherwise 1 */
    double divisor_change; /* its factor in this generation */
    bool has_stalled;      /* the search has once stood still without noise */
} tpa;

static void declare(const mfcma_setup *setup, mfcma_shape *shape) {
    mfcma_declare_position(shape, MFCMA_PROBE_NAME, true);
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    const mfcma_array probe = mfcma_vector_named(&workshop->backend->shape, MFCMA_PROBE_NAME);
    const tpa made = {
        .aim = {.kind = mfcma_combine_pass, .operand = {probe, MFCMA_MEAN_SHIFT, MFCMA_MEAN_SHIFT}},
        .probe_scale = 1,
        .step_divisor = 1};
    return mfcma_keep_state(workshop, &made, sizeof made, state, error);
}

/* Where there may be noise, every third pair of probes is twins: two all but equal points. */
static bool probes_are_twins(const tpa *self, const mfcma_generation *now) {
    return now->number % 3 == 2 && (self->step_divisor > 1 || now->generations_without_record >=
                                                                  GENERATIONS_TO_SUSPECT_NOISE);
}

static void place_probes(const void *state, const mfcma_generation *now, mfcma_extra_point *extra) {
    const tpa *self = state;
    const double step = self->probe_scale * (probes_are_twins(self, now) ? twin_distance : 1);
    extra[0] = (mfcma_extra_point){MFCMA_MEAN, step, self->aim.operand[0]};
    extra[1] = (mfcma_extra_point){MFCMA_MEAN, -step, self->aim.operand[0]};
}

/* α */
static double amplitude(const mfcma_setup *setup) {
    return fmin(1, 0.25 + (double)setup->population / (double)setup->n);
}

/* Only noise can rank candidates between twins. Then σ must grow until it rises above the noise,
 * while the mean's step stays as it is. */
static void measure_noise(tpa *self, const mfcma_generation *now, const double *twins) {
    int64_t between = 0;
    for (int64_t i = 0; i < now->setup->population; i++)
        between += mfcma_is_better(now->fitness[i], twins[0]) !=
                   mfcma_is_better(now->fitness[i], twins[1]);
    const double share = (double)between / (double)now->setup->population;
    const double divisor =
        mfcma_clamp(self->step_divisor * exp((share - tolerated_noise) / 2), 1, most_step_divisor);
    self->divisor_change = divisor / self->step_divisor;
    self->step_divisor = divisor;
}

/* On an asymmetric function a large population settles at an offset proportional to σ, where the
 * probes balance and nothing moves. From the first such stall on, they have a bias to shrink σ. */
static double shrinking_bias(tpa *self, const mfcma_generation *now) {
    const double least_population = 1.5 * (5 + 3 * log((double)now->setup->n));
    if (self->step_divisor > 1)
        return 0;
    self->has_stalled |= now->generations_without_record > GENERATIONS_TO_STALL;
    return self->has_stalled ? 0.45 * fmax(0, 1 - least_population / (double)now->setup->population)
                             : 0;
}

/* q ← q + 0.3·(α·sign(f(m − σΔ) − f(m + σΔ)) − q) */
static void compare_probes(tpa *self, const mfcma_generation *now, const double *probes) {
    const int sign = mfcma_is_better(probes[0], probes[1]) - mfcma_is_better(probes[1], probes[0]);
    self->signal +=
        0.3 * (amplitude(now->setup) * (sign - shrinking_bias(self, now)) - self->signal);
}

static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    tpa *self = state;
    self->divisor_change = 1;
    if (now->probes > 0)
        (probes_are_twins(self, now) ? measure_noise : compare_probes)(
            self, now, now->fitness + now->setup->population);
    update->path_stalled = self->signal >= 0.8 * amplitude(now->setup);
    update->patience = fmin(self->step_divisor, 10);
    update->move.step = now->sigma * self->divisor_change / self->step_divisor;
    /* P sums the last `step_divisor` steps: without noise, the last one. */
    self->aim.with.combine =
        (mfcma_combine){.keep = 1 - 1 / self->step_divisor, .second = update->move.step};
    mfcma_add_pass(&update->passes, &self->aim);
    self->probe_scale = 1 / self->divisor_change;
}

/* σ ← σ·exp(q/4) */
static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    const tpa *self = state;
    return self->divisor_change * exp(self->signal / 4 / pow(self->step_divisor, 0.75));
}

static void note_factor(void *state, const mfcma_generation *now, double applied) {
    ((tpa *)state)->probe_scale *= applied;
}

static void transfer(void *state, mfcma_stream *stream) {
    tpa *self = state;
    mfcma_stream_real(stream, &self->signal, -2, 2);
    mfcma_stream_real(stream, &self->probe_scale, 0, INFINITY);
    mfcma_stream_real(stream, &self->step_divisor, 1, MFCMA_LARGEST_FINITE);
    mfcma_stream_flag(stream, &self->has_stalled);
}

const mfcma_step_rule mfcma_tpa_rule = {.name = "tpa",
                                        .most_extras = 2,
                                        .declare = declare,
                                        .create = create,
                                        .place_probes = place_probes,
                                        .judge = judge,
                                        .factor = factor,
                                        .note_factor = note_factor,
                                        .transfer = transfer};
