/* `paced` for few variables. Their steps are far from random, so the conjugate path sets their
 * length, and a small population has no room for more probes than it needs. */
#include "steps/paced/numbers.h"
#include "steps/paced/paced.h"

static mfcma_head_count count_points(const void *state, const mfcma_setup *setup, int64_t number) {
    const int64_t twins =
        ((const mfcma_paced *)state)->is_noisy && number % TWIN_INTERVAL == 0 ? 2 : 0;
    return (mfcma_head_count){setup->population - twins, twins, twins};
}

/* Unless the user sets one, there is a bound only while the steps may follow nothing but noise. */
static double step_bound(const mfcma_paced *self, const mfcma_generation *now) {
    const bool noisy = self->is_noisy;
    const double bound = now->setup->reach > 0           ? mfcma_step_bound(&self->pace, now, noisy)
                         : noisy && !now->run.has_gained ? self->pace.unit
                                                         : INFINITY;
    return ldexp(bound, -(int)now->scale_exponent);
}

static double first_sigma(void *state, const mfcma_generation *now) {
    mfcma_paced *self = state;
    self->pace.unit = now->sigma;
    return fmin(now->sigma, step_bound(self, now));
}

/* It converges so fast that any noise soon matters. */
static void judge(void *state, const mfcma_generation *now, mfcma_update *update) {
    mfcma_paced *self = state;
    mfcma_read_centre(self, now, MFCMA_NOISE_SEEN);
    update->patience = self->is_noisy ? noisy_patience : 1;
    update->move.step /= self->pace.radius;
    /* The less progress there is beside the noise, the longer it may average. */
    const double t = (double)now->number,
                 averaged = fmax(averaged_sweeps * mfcma_sweep(now),
                                 t * now->run.noise.total / mfcma_recent_progress(self, now));
    mfcma_average_mean(self, fmin(now->run.has_gained ? t : averaged_share * t, averaged), update);
}

static double factor(void *state, const mfcma_generation *now, const mfcma_update *update) {
    mfcma_paced *self = state;
    const double wanted = now->sigma / self->pace.radius * mfcma_csa_factor(now, update);
    return mfcma_factor_for_step(self, now, fmin(wanted, step_bound(self, now)), 1);
}

const mfcma_step_rule mfcma_paced_by_path = {MFCMA_PACED_CALLS, .count_points = count_points,
                                             .first_sigma = first_sigma, .judge = judge,
                                             .factor = factor};
