/* The two tasks of tasks.py that NumPy would make too slow. Each gives f at one point. */
#include "objectives/cartpole.h"

enum { UNITS = 16, CARTS = 8 };

typedef float per_cart[CARTS];

/* A rational stand-in for tanh, which reaches ±1 at ±3. */
static inline float saturate(float x) {
    const float below = x < 3 ? x : 3, t = below > -3 ? below : -3;
    return t * (27 + t * t) / (27 + 9 * t * t);
}

/* Returns the next layer's weights. */
MFCMA_SHARED const float *apply_layer(const float *weights, int64_t inputs, int64_t units,
                                      per_cart *in, per_cart *out) {
    per_cart sums[UNITS];
    for (int64_t unit = 0; unit < units; unit++)
        for (int cart = 0; cart < CARTS; cart++)
            sums[unit][cart] = weights[inputs * units + unit];
    for (int64_t i = 0; i < inputs; i++)
#pragma GCC unroll 16
        for (int64_t unit = 0; unit < units; unit++)
#pragma omp simd
            for (int cart = 0; cart < CARTS; cart++)
                sums[unit][cart] += weights[i * units + unit] * in[i][cart];
    for (int64_t unit = 0; unit < units; unit++)
#pragma omp simd
        for (int cart = 0; cart < CARTS; cart++)
            out[unit][cart] = saturate(sums[unit][cart]);
    return weights + (inputs + 1) * units;
}

/* Minus the mean reward of a 5-16-16-1 policy. `starts` holds x, speed, angle and spin. */
double swing_up(const float *weights, per_cart *starts) {
    per_cart seen[MFCMA_CART_INPUTS], angle, alive, reward, first[UNITS], second[UNITS], action;
    float running = CARTS, total = 0;
    for (int i = 0; i < CARTS; i++) {
        mfcma_cart cart;
        mfcma_cart_turn_to(&cart, starts[2][i]);
        seen[0][i] = starts[0][i], seen[1][i] = starts[1][i], seen[4][i] = starts[3][i];
        seen[2][i] = cart.cosine, seen[3][i] = cart.sine;
        angle[i] = cart.angle, alive[i] = 1, reward[i] = 0;
    }
    for (int step = 0; step < MFCMA_CART_STEPS && running > 0; step++) {
        const float *next = apply_layer(weights, MFCMA_CART_INPUTS, UNITS, seen, first);
        next = apply_layer(next, UNITS, UNITS, first, second);
        apply_layer(next, UNITS, 1, second, &action);
        for (int i = 0; i < CARTS; i++) {
            mfcma_cart cart = {seen[0][i], seen[1][i], seen[2][i], seen[3][i],
                               seen[4][i], angle[i],   alive[i],   reward[i]};
            mfcma_cart_step(&cart, action[i]);
            seen[0][i] = cart.x, seen[1][i] = cart.speed, seen[4][i] = cart.spin;
            seen[2][i] = cart.cosine, seen[3][i] = cart.sine;
            angle[i] = cart.angle, alive[i] = cart.alive, reward[i] = cart.reward;
        }
        running = 0;
        for (int i = 0; i < CARTS; i++)
            running += alive[i];
    }
    for (int i = 0; i < CARTS; i++)
        total += reward[i];
    return -total / CARTS;
}

/* `position` holds every atom's x, then every y, then every z. */
double lennard_jones(const double *position, int64_t atoms) {
    double energy = 0;
    for (int64_t atom = 1; atom < atoms; atom++) {
#pragma omp simd reduction(+ : energy)
        for (int64_t other = 0; other < atom; other++) {
            double squared = 0;
            for (int64_t axis = 0; axis < 3; axis++)
                squared +=
                    mfcma_square(position[axis * atoms + atom] - position[axis * atoms + other]);
            const double attraction = 1 / (squared * squared * squared);
            energy += 4 * (attraction * attraction - attraction);
        }
    }
    return energy;
}
