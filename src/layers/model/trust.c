/* Judges a step by what came of it, and sets the damping for the next. */
#include "layers/model/numbers.h"
#include "layers/model/state.h"

double mfcma_objective_of(const mfcma_model *self, const double *objective) {
    return self->shape.residuals > 0 ? mfcma_inner(objective, objective, self->shape.residuals)
                                     : objective[0];
}

double mfcma_merit(const mfcma_model *self, const double *objective, const double *constraints) {
    double merit = mfcma_objective_of(self, objective);
    for (int64_t i = 0; i < self->constraints.outputs; i++) {
        const double violation =
            i < self->shape.inequalities ? constraints[i] + self->margins[i] : fabs(constraints[i]);
        merit += violation > 0 ? self->penalties[i] * violation : 0;
    }
    return merit;
}

void mfcma_start_afresh(mfcma_model *self, double noise) {
    self->trust = (mfcma_trust){.length = self->turns.ranking_radius * sqrt((double)self->shape.n)};
    mfcma_clear(self->bent_step, self->shape.window);
    mfcma_clear(self->penalties, self->constraints.outputs);
    mfcma_forget_slopes(&self->objective, 0, self->shape.window);
    mfcma_forget_slopes(&self->constraints, 0, self->shape.window);
    mfcma_learn_generation(self, noise);
    mfcma_move_base(self);
}

/* 1 if the merit is as foreseen, and 0 if it is worse by all that the step promised. The centre
 * isn't quite where the step aimed, so it is foreseen anew. */
static double agreement_of(mfcma_model *self, double noise) {
    mfcma_foresee_at(self, self->centre);
    const double surprise = self->trust.shortfall +
                            mfcma_merit(self, self->objective.centre, self->constraints.centre) -
                            mfcma_merit(self, self->objective.foreseen, self->constraints.foreseen);
    return 1 -
           surprise / (self->trust.promise + noise_allowance * noise / sqrt((double)self->count));
}

/* Nielsen's rule. */
static void accept(mfcma_trust *trust, double agreement, double wanted) {
    trust->refusals = 0;
    if (!trust->is_restoring)
        trust->damping *=
            fmax(fastest_easing, 1 - pow((fmin(agreement, 1) - wanted) / (1 - wanted), 3));
}

/* Where a generation shows few of the span's directions, a failure says less about the step's
 * length. */
static void refuse(mfcma_trust *trust, double freshness) {
    trust->refusals++;
    const double doublings =
        fmin((double)trust->refusals, most_doublings) * fmin(1, sweep_refusals * freshness);
    trust->damping = fmax(trust->damping, felt_damping * trust->curvature) * exp2(doublings);
}

void mfcma_judge_step(mfcma_model *self, double noise) {
    if (self->count < 2) {
        refuse(&self->trust, 1);
        return;
    }
    const double agreement = agreement_of(self, noise);
    if (agreement > 0)
        accept(&self->trust, agreement,
               mfcma_is_whole(&self->span) ? wanted_agreement : wanted_narrow_agreement);
    else
        refuse(&self->trust, (double)self->shape.points / (double)self->shape.window);
    mfcma_learn_step(self, agreement, noise);
    mfcma_learn_generation(self, noise);
    if (agreement > 0)
        mfcma_move_base(self);
}
