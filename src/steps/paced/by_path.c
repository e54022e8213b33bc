/* `paced` for few variables. Their steps are far from random, so the conjugate path sets their
 * length, and a small population has no room for more probes than it needs. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

/* Until there is noise, one value of the anchor in each of two generations would show any kind. */
static mfcma_probes probes_of(const mfcma_paced *self, const mfcma_generation *now) {
    const mfcma_probes needed = mfcma_needed_probes(self, now);
    return needed == MFCMA_NO_PROBES || self->evidence.noise >= MFCMA_NOISE_SEEN
               ? needed
               : MFCMA_ANCHOR_ONCE;
}

static mfcma_status create(const mfcma_workshop *workshop, void **state, mfcma_error *error) {
    return mfcma_create_paced(workshop, (mfcma_paced){probes_of}, state, error);
}

static mfcma_head_count count_points(const void *state, const mfcma_generation *now) {
    const int64_t extras = mfcma_count_of(probes_of(state, now));
    return (mfcma_head_count){now->setup->population - extras, extras};
}

/* Unless the user sets one, there is a bound only while the steps may follow nothing but noise. */
static double step_bound(const mfcma_paced *self, const mfcma_generation *now) {
    const bool noisy = mfcma_noise_matters(self);
    const double bound = now->setup->reach > 0          ? mfcma_step_bound(&self->pace, now, noisy)
                         : noisy && !self->opening.over ? self->pace.unit
                                                        : INFINITY;
    return ldexp(bound, -(int)now->scale_exponent);
}

static double first_sigma(void *state, const mfcma_generation *now) {
    mfcma_paced *self = state;
    self->pace.unit = now->sigma;
    return fmin(now->sigma, step_bound(self, now));
}

/* It converges so fast that any noise soon matters. An exact f needs no opening beyond the test for
 * noise: σ shrinks quickly by itself, and the search may be looking for a better basin. */
static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_paced *self = state;
    mfcma_read_probes(self, now);
    if (self->evidence.noise == MFCMA_NOISE_SEEN)
        self->evidence.noise = MFCMA_NOISE_MATTERS;
    self->opening.over |= !mfcma_noise_matters(self) && now->number > 0;
    if (mfcma_noise_matters(self))
        update->patience = noisy_patience;
    update->move.step /= self->pace.radius;
    const double t = (double)now->number, noise = mfcma_paced_verdict(self).noise;
    /* The less progress there is beside the noise, the longer it may average. */
    const double averaged =
        fmax(averaged_sweeps * mfcma_sweep(now), t * noise / mfcma_recent_progress(self));
    mfcma_judge_paced(self, now, fmin(t, averaged), update);
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    mfcma_paced *self = state;
    const double wanted = now->sigma / self->pace.radius * mfcma_csa_factor(now, update);
    return mfcma_factor_for_step(self, now, fmin(wanted, step_bound(self, now)), 1);
}

const mfcma_step_rule mfcma_paced_by_path = {
    MFCMA_PACED_CALLS,          .create = create, .count_points = count_points,
    .first_sigma = first_sigma, .judge = judge,   .factor = factor};
