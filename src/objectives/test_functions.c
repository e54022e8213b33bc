/* Weighted squares, Rosenbrock and Rastrigin on the CPU, for one instruction set. */
#include "objectives/terms.h"

enum { SUM_LANES = 32 };

MFCMA_SHARED double term(mfcma_function_kind kind, const double *weights, const void *x,
                         int precision, int64_t i) {
    const double value = mfcma_element(x, precision, i);
    if (kind == MFCMA_ROSENBROCK)
        return mfcma_rosenbrock_term(value, mfcma_element(x, precision, i + 1));
    if (kind == MFCMA_RASTRIGIN)
        return mfcma_rastrigin_term(value);
    return weights ? weights[i] * value * value : value * value;
}

MFCMA_SHARED double sum_terms(mfcma_function_kind kind, const double *weights, const void *x,
                              int precision, int64_t count) {
    double lanes[SUM_LANES] = {0};
    int64_t i = 0;
    for (; i + SUM_LANES <= count; i += SUM_LANES) {
#pragma omp simd
        for (int lane = 0; lane < SUM_LANES; lane++)
            lanes[lane] += term(kind, weights, x, precision, i + lane);
    }
    for (int lane = 0; lane < count - i; lane++)
        lanes[lane] += term(kind, weights, x, precision, i + lane);
    for (int half = SUM_LANES / 2; half > 0; half /= 2)
        for (int lane = 0; lane < half; lane++)
            lanes[lane] += lanes[lane + half];
    return lanes[0];
}

MFCMA_SHARED double evaluate(const mfcma_function *function, const void *x, int precision) {
    if (function->kind == MFCMA_ROSENBROCK)
        return sum_terms(MFCMA_ROSENBROCK, NULL, x, precision, function->n - 1);
    if (function->kind == MFCMA_RASTRIGIN)
        return sum_terms(MFCMA_RASTRIGIN, NULL, x, precision, function->n);
    if (function->table)
        return sum_terms(MFCMA_SQUARES, function->table, x, precision, function->n);
    return sum_terms(MFCMA_SQUARES, NULL, x, precision, function->n);
}

static void rotate_stage(mfcma_rotation_stage stage, int64_t n, const double *restrict from,
                         double *restrict to) {
    if (stage.sign_key != 0)
        for (int64_t i = 0; i < n / 2; i++)
            mfcma_butterfly(stage, true, n, i, from, to);
    else
        for (int64_t i = 0; i < n / 2; i++)
            mfcma_butterfly(stage, false, n, i, from, to);
    if (n % 2 == 1)
        to[0] = from[n - 1];
}

static const double *rotate(const mfcma_batch *batch, int64_t point, double *scratch) {
    const int64_t n = batch->n;
    const int stages = mfcma_rotation_stages(n);
    double *const buffer[2] = {scratch, scratch + mfcma_round_up(n, 8) + 64};
    for (int64_t i = 0; i < n; i++)
        scratch[i] = mfcma_batch_at(batch, point, i);
    for (int stage = 0; stage < stages; stage++)
        rotate_stage(mfcma_rotation_stage_at(stage, stages), n, buffer[stage % 2],
                     buffer[1 - stage % 2]);
    return buffer[stages % 2];
}

double MFCMA_FOR_THIS_ISA(mfcma_test_function)(const mfcma_function *function,
                                               const mfcma_batch *batch, int64_t point,
                                               double *scratch) {
    if (batch->precision == 32 && !function->rotated)
        return evaluate(function, (const float *)batch->x + point * batch->stride, 32);
    return evaluate(function,
                    function->rotated ? rotate(batch, point, scratch)
                                      : (const double *)batch->x + point * batch->stride,
                    64);
}
