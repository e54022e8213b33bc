#include "objectives/thomson.h"

#include "support/vectors.h"

typedef double doubles __attribute__((vector_size(VECTOR_BYTES), may_alias));
enum { LANES = VECTOR_BYTES / 8 };

INLINE doubles inverse_roots(doubles squares) {
#if VECTOR_BYTES == 64
    /* One fourth-order step takes 14 bits to 53, at a fifth of the cost of a root and a division.
     */
    const doubles estimate = _mm512_rsqrt14_pd(squares), miss = 1 - squares * estimate * estimate;
    return estimate + estimate * miss * (0.5 + miss * (0.375 + 0.3125 * miss));
#else
    for (int lane = 0; lane < LANES; lane++)
        squares[lane] = 1 / sqrt(squares[lane]);
    return squares;
#endif
}

double MFCMA_FOR_THIS_ISA(mfcma_thomson)(const mfcma_function *function, const mfcma_batch *batch,
                                         int64_t point, double *scratch) {
    const int64_t charges = function->n / 3, padded = mfcma_round_up(charges, LANES);
    const double far_away = 1e150;
    double *x = scratch, *y = x + padded, *z = y + padded;
    for (int64_t i = 0; i < padded; i++) {
        const mfcma_charge charge =
            i < charges ? mfcma_charge_at(batch, point, i) : (mfcma_charge){far_away, 0, 0};
        x[i] = charge.x;
        y[i] = charge.y;
        z[i] = charge.z;
    }
    doubles energy = {0};
    for (int64_t i = 0; i < charges; i++) {
        const mfcma_charge own = {x[i], y[i], z[i]};
        /* Once it has had its turn a charge leaves, so that whole vectors can follow. */
        x[i] = far_away;
        doubles sum = {0};
        for (int64_t j = (i + 1) / LANES; j < padded / LANES; j++) {
            const doubles dx = ((doubles *)x)[j] - own.x, dy = ((doubles *)y)[j] - own.y,
                          dz = ((doubles *)z)[j] - own.z;
            sum += inverse_roots(dx * dx + dy * dy + dz * dz);
        }
        energy += sum;
    }
    double total = 0;
    for (int lane = 0; lane < LANES; lane++)
        total += energy[lane];
    return isnan(total) ? INFINITY : total;
}
