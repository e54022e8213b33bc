/* Cart-pole on the CPU: one rollout in each SIMD lane. */
#include "objectives/cartpole.h"

#include "support/vectors.h"

enum { UNITS_AT_ONCE = 8, CART_FIELDS = sizeof(mfcma_cart) / sizeof(float) };

INLINE floats everywhere(float value) {
    return value - (floats){0};
}

INLINE floats fused(floats a, floats b, floats c) {
#ifdef __FMA__
    return INTRINSIC(fmadd_ps)(a, b, c);
#else
    for (int lane = 0; lane < FLOAT_LANES; lane++)
        c[lane] = fmaf(a[lane], b[lane], c[lane]);
    return c;
#endif
}

INLINE void apply_layer(const float *weights, int64_t inputs, int64_t units, const floats *in,
                        floats *out) {
    const int64_t together = mfcma_min(units, UNITS_AT_ONCE);
    for (int64_t first = 0; first < units; first += together) {
        floats sums[UNITS_AT_ONCE] = {{0}};
        UNROLLED_FOR (int64_t unit = 0; unit < together; unit++)
            sums[unit] = everywhere(weights[inputs * units + first + unit]);
        for (int64_t i = 0; i < inputs; i++) {
            UNROLLED_FOR (int64_t unit = 0; unit < together; unit++)
                sums[unit] =
                    fused(everywhere(weights[i * units + first + unit]), in[i], sums[unit]);
        }
        UNROLLED_FOR (int64_t unit = 0; unit < together; unit++)
            out[first + unit] = sums[unit];
    }
    float *values = (float *)out;
#pragma omp simd
    for (int64_t i = 0; i < units * FLOAT_LANES; i++)
        values[i] = mfcma_cart_tanh(values[i]);
}

/* The carts, field by field. */
typedef struct carts {
    _Alignas(64) float field[CART_FIELDS][FLOAT_LANES];
} carts;

INLINE mfcma_cart load_cart(const carts *all, int lane) {
    return (mfcma_cart){all->field[0][lane], all->field[1][lane], all->field[2][lane],
                        all->field[3][lane], all->field[4][lane], all->field[5][lane],
                        all->field[6][lane], all->field[7][lane]};
}

INLINE void store_cart(carts *all, int lane, mfcma_cart cart) {
    const float fields[CART_FIELDS] = {cart.x,    cart.speed, cart.cosine, cart.sine,
                                       cart.spin, cart.angle, cart.alive,  cart.reward};
    UNROLLED_FOR (int field = 0; field < CART_FIELDS; field++)
        all->field[field][lane] = fields[field];
}

/* Returns whether any cart is still on the track. */
static bool step_carts(const float *weights, carts *all) {
    floats first[MFCMA_CART_UNITS], second[MFCMA_CART_UNITS], action[1];
    apply_layer(weights, MFCMA_CART_INPUTS, MFCMA_CART_UNITS, (const floats *)all->field, first);
    apply_layer(weights + MFCMA_CART_LAYER_2, MFCMA_CART_UNITS, MFCMA_CART_UNITS, first, second);
    apply_layer(weights + MFCMA_CART_LAYER_3, MFCMA_CART_UNITS, 1, second, action);
    int alive = 0;
#pragma GCC unroll 1
    for (int lane = 0; lane < FLOAT_LANES; lane++) {
        mfcma_cart cart = load_cart(all, lane);
        mfcma_cart_step(&cart, ((const float *)action)[lane]);
        store_cart(all, lane, cart);
        alive += cart.alive != 0;
    }
    return alive > 0;
}

double MFCMA_FOR_THIS_ISA(mfcma_cartpole)(const mfcma_function *function, const mfcma_batch *batch,
                                          int64_t point, double *scratch) {
    const int64_t rollouts = (int64_t)function->parameter;
    float *weights = (float *)scratch;
    for (int64_t i = 0; i < MFCMA_CART_WEIGHTS; i++)
        weights[i] = (float)mfcma_batch_at(batch, point, i);
    double reward = 0;
    for (int64_t first = 0; first < rollouts; first += FLOAT_LANES) {
        carts all;
        for (int lane = 0; lane < FLOAT_LANES; lane++)
            store_cart(&all, lane,
                       mfcma_cart_start(batch->generation, mfcma_min(first + lane, rollouts - 1)));
        for (int step = 0; step < MFCMA_CART_STEPS; step++)
            if (!step_carts(weights, &all))
                break;
        for (int lane = 0; lane < FLOAT_LANES && first + lane < rollouts; lane++)
            reward += load_cart(&all, lane).reward;
    }
    return -reward / (double)rollouts;
}
