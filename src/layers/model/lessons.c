/* From a generation's points and rows to the slopes. */
#include <string.h>

#include "layers/model/numbers.h"
#include "layers/model/state.h"

static void copy(double *to, const double *from, int64_t count) {
    if (count > 0)
        memcpy(to, from, (size_t)count * sizeof(double));
}

static bool are_usable(const double *values, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        if (!(fabs(values[i]) < largest_value))
            return false;
    return true;
}

static bool moves_what_is_held(const mfcma_model *self, const double *point) {
    for (int64_t i = 0; i < self->shape.n; i++)
        if (self->vectors.scale[i] == 0 && point[i] != self->vectors.mean[i])
            return true;
    return false;
}

static bool is_feasible(const mfcma_model_shape *shape, const double *constraints) {
    for (int64_t i = 0; i < shape->inequalities + shape->equalities; i++)
        if (i < shape->inequalities ? constraints[i] > 0
                                    : fabs(constraints[i]) > shape->equality_tolerance)
            return false;
    return true;
}

void mfcma_show_model(mfcma_model *self, const double *point, const double *objective,
                      const double *constraints) {
    const int64_t n = self->shape.n, terms = self->objective.outputs, m = self->constraints.outputs;
    if (!mfcma_model_leads(self) || self->count == self->shape.points || !are_usable(point, n) ||
        !are_usable(objective, terms) || !are_usable(constraints, m) ||
        moves_what_is_held(self, point))
        return;
    copy(self->points + self->count * n, point, n);
    copy(self->objective.responses + self->count * terms, objective, terms);
    copy(self->constraints.responses + self->count * m, constraints, m);
    self->has_feasible |= is_feasible(&self->shape, constraints);
    self->count++;
}

/* By way of the first row, so that what all rows share becomes exactly 0. */
static void centre_rows(double *rows, int64_t count, int64_t length, double *centre) {
    mfcma_clear(centre, length);
    for (int64_t i = 1; i < count; i++)
        for (int64_t j = 0; j < length; j++)
            centre[j] += rows[i * length + j] - rows[j];
    for (int64_t j = 0; j < length; j++)
        centre[j] = rows[j] + centre[j] / (double)count;
    for (int64_t i = 0; i < count; i++)
        mfcma_add_multiple(rows + i * length, -1, centre, length);
}

static void divide_by_scale(const mfcma_model *self, double *y) {
    for (int64_t i = 0; i < self->shape.n; i++)
        y[i] = self->vectors.scale[i] > 0 ? y[i] / self->vectors.scale[i] : 0;
}

void mfcma_centre_generation(mfcma_model *self) {
    centre_rows(self->points, self->count, self->shape.n, self->centre);
    centre_rows(self->objective.responses, self->count, self->objective.outputs,
                self->objective.centre);
    centre_rows(self->constraints.responses, self->count, self->constraints.outputs,
                self->constraints.centre);
    for (int64_t i = 0; i < self->count; i++)
        divide_by_scale(self, self->points + i * self->shape.n);
}

double mfcma_foresee_at(mfcma_model *self, const double *point) {
    for (int64_t i = 0; i < self->shape.n; i++)
        self->shift[i] = point[i] - self->base[i];
    divide_by_scale(self, self->shift);
    mfcma_into_span(&self->span, self->shift, self->step);
    mfcma_foresee_outputs(&self->objective, self->step, self->trust.bend_share);
    mfcma_foresee_outputs(&self->constraints, self->step, self->trust.bend_share);
    return sqrt(mfcma_inner(self->shift, self->shift, self->shape.n));
}

/* The variance of a row, summed. Noise of η in each residual gives f a deviation of 2η·√f. */
static double row_noise(const mfcma_model *self, double noise) {
    const int64_t m = self->shape.residuals;
    if (m == 0 || noise == 0)
        return noise * noise;
    const double *responses = self->objective.responses;
    const double f = mfcma_objective_of(self, self->objective.centre) +
                     mfcma_inner(responses, responses, self->count * m) / (double)self->count;
    return f > 0 ? (double)m * noise * noise / (4 * f) : 0;
}

/* Where every generation measures all slopes, what a step missed by is curvature. Elsewhere it is
 * mostly their error. */
void mfcma_learn_step(mfcma_model *self, double agreement, double noise) {
    if (self->shape.points > self->shape.n && noise == 0) {
        if (self->trust.is_restoring)
            return;
        copy(self->bent_step, self->step, self->shape.window);
        mfcma_learn_bend(&self->objective, self->trust.bend_share);
        mfcma_learn_bend(&self->constraints, self->trust.bend_share);
    } else if (agreement > least_secant_agreement) {
        mfcma_learn_secant(&self->objective, self->step,
                           2 * row_noise(self, noise) / (double)self->count);
        mfcma_learn_secant(&self->constraints, self->step, 0);
    }
}

static mfcma_dense directions_in_span(mfcma_model *self) {
    const mfcma_dense directions = mfcma_dense_of(self->points, self->count, self->shape.n),
                      coordinates =
                          mfcma_dense_of(self->coordinates, self->count, self->shape.window);
    if (mfcma_is_whole(&self->span))
        return directions;
    mfcma_forget_slopes(&self->objective, self->span.next, self->count - 1);
    mfcma_forget_slopes(&self->constraints, self->span.next, self->count - 1);
    mfcma_extend_span(&self->span, directions, coordinates, self->gains);
    return coordinates;
}

void mfcma_learn_generation(mfcma_model *self, double noise) {
    const int64_t refusals = self->trust.refusals;
    mfcma_lesson lesson = {.directions = directions_in_span(self),
                           .noise = row_noise(self, noise),
                           .freshness = mfcma_freshness(self),
                           .is_at_base = refusals == 0 || refusals >= refusals_that_blame_slopes,
                           .is_refused = refusals > 0,
                           .gains = self->gains,
                           .gram = self->gram,
                           .dgemm = self->span.dgemm};
    mfcma_learn_slopes(&self->objective, &lesson);
    lesson.noise = 0;
    mfcma_learn_slopes(&self->constraints, &lesson);
}

void mfcma_move_base(mfcma_model *self) {
    copy(self->base, self->centre, self->shape.n);
    copy(self->objective.values, self->objective.centre, self->objective.outputs);
    copy(self->constraints.values, self->constraints.centre, self->constraints.outputs);
}
