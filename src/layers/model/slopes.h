/* A linear model of m outputs, v(base + z) ≈ values + J·z, kept up by a Kalman filter.
 *
 * The rows of J share one covariance P, in units of their own mean square. A generation shows the
 * responses D to the directions C, both about their means. With E = D − C·Jᵀ:
 *
 *     P ← P + q·I      S = C·P·Cᵀ + ν·I      Jᵀ ← Jᵀ + P·Cᵀ·S⁻¹·E      P ← P − P·Cᵀ·S⁻¹·C·P
 *
 * The drift q is as much of |E|²/|D|² as P doesn't explain, and ν is the noise. So there is no
 * age at which a direction is forgotten: the filter interpolates where the outputs are linear,
 * follows them as Broyden's update does where they bend, and averages where they are noisy. */
#ifndef MFCMA_LAYERS_MODEL_SLOPES_H
#define MFCMA_LAYERS_MODEL_SLOPES_H

#include "files/stream.h"
#include "layers/model/dense.h"
#include "support/memory.h"

typedef struct mfcma_slopes {
    int64_t outputs, window;
    bool has_one_unit;  /* as residuals have; else each output's errors count alike */
    double *values;     /* at the base */
    double *jacobian;   /* J, a row an output */
    double *covariance; /* P */
    double *bend;       /* how far the outputs strayed from the line along the last step */
    double error;       /* |E|²/|D|², without the noise */
    double noise_share; /* the noise's part of |D|², over the rest */

    /* For one generation */
    double *responses; /* the points' rows, and then D */
    double *centre;    /* their mean */
    double *foreseen;
    double *squares; /* of each column of D, and then of E */
} mfcma_slopes;

typedef struct mfcma_lesson {
    mfcma_dense directions; /* C */
    double noise;           /* the variance of one point's row, summed over the outputs */
    double freshness;       /* the directions' number over n, up to 1 */
    bool is_at_base;        /* else q is their error, and is added to ν in place of P */
    bool is_refused;        /* they lie about a step that failed, and may be wild */
    double *gains, *gram;   /* room for C·P and for S */
    mfcma_dgemm *dgemm;
} mfcma_lesson;

double mfcma_slopes_bytes(int64_t outputs, int64_t window, int64_t points);
mfcma_slopes mfcma_make_slopes(mfcma_arena *arena, int64_t outputs, int64_t window, int64_t points);
void mfcma_transfer_slopes(mfcma_slopes *self, mfcma_stream *stream);

static inline double *mfcma_slopes_of(const mfcma_slopes *self, int64_t output) {
    return self->jacobian + output * self->window;
}

/* From coordinate `first` on, round the ring. */
void mfcma_forget_slopes(mfcma_slopes *self, int64_t first, int64_t count);
/* foreseen ← values + J·z + share·bend. z may be NULL, for 0. */
void mfcma_foresee_outputs(mfcma_slopes *self, const double *z, double share);
/* Sets the bend so that, with a share of 1 in place of this one, the centre had been foreseen. */
void mfcma_learn_bend(mfcma_slopes *self, double share);
/* Broyden's update, so that what was foreseen for z becomes the centre, which has that `noise`. */
void mfcma_learn_secant(mfcma_slopes *self, const double *z, double noise);
void mfcma_learn_slopes(mfcma_slopes *self, const mfcma_lesson *lesson);

#endif
