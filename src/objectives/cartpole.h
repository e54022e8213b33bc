/* Cart-pole swing-up with a 5-64-64-1 tanh policy, after EvoJAX's easy task. f is minus the mean
 * reward of the rollouts.
 *
 * The swing is chaotic, so the CPU and the device agree only by rounding alike: every operation
 * here is a correctly rounded one in a fixed order, and both sides compile it without contraction.
 */
#ifndef MFCMA_OBJECTIVES_CARTPOLE_H
#define MFCMA_OBJECTIVES_CARTPOLE_H

#include "objectives/function.h"
#include "support/philox.h"

/* Each layer is its weights, input after input, and then its biases. */
enum {
    MFCMA_CART_INPUTS = 5,
    MFCMA_CART_UNITS = 64,
    MFCMA_CART_STEPS = 1000,
    MFCMA_CART_LAYER_2 = (MFCMA_CART_INPUTS + 1) * MFCMA_CART_UNITS,
    MFCMA_CART_LAYER_3 = MFCMA_CART_LAYER_2 + (MFCMA_CART_UNITS + 1) * MFCMA_CART_UNITS,
    MFCMA_CART_WEIGHTS = MFCMA_CART_LAYER_3 + MFCMA_CART_UNITS + 1
};

typedef struct mfcma_cart {
    float x, speed, cosine, sine, spin; /* the policy's inputs, in order */
    float angle, alive, reward;
} mfcma_cart;

/* Lambert's continued fraction: within 1e-5. */
MFCMA_SHARED float mfcma_cart_tanh(float x) {
    const float below = x < 6.3F ? x : 6.3F, t = below > -6.3F ? below : -6.3F, s = t * t;
    return t * fmaf(fmaf(fmaf(s + 990.0F, s, 135135.0F), s, 4729725.0F), s, 34459425.0F) /
           fmaf(fmaf(fmaf(fmaf(45.0F, s, 13860.0F), s, 945945.0F), s, 16216200.0F), s, 34459425.0F);
}

/* sin(πt), within 2e-7. */
MFCMA_SHARED float mfcma_cart_sin_pi(float t) {
    const float half_turns = nearbyintf(t), r = 2 * (t - half_turns), s = r * r;
    const float sine =
        r * fmaf(fmaf(fmaf(fmaf(0.000151671704F, s, -0.00467414384F), s, 0.0796899183F), s,
                      -0.64596376F),
                 s, 1.57079632F);
    return half_turns == 2 * nearbyintf(half_turns / 2) ? sine : -sine;
}

MFCMA_SHARED void mfcma_cart_turn_to(mfcma_cart *cart, float angle) {
    const float half_turns = angle * (float)(1 / MFCMA_PI);
    cart->angle = angle;
    cart->sine = mfcma_cart_sin_pi(half_turns);
    cart->cosine = mfcma_cart_sin_pi(half_turns + 0.5F);
}

/* (0, 0, π, 0) + 0.2·N(0, I), the same for all of a generation's candidates. */
MFCMA_SHARED mfcma_cart mfcma_cart_start(int64_t generation, int64_t rollout) {
    const uint64_t seed = (uint64_t)generation, position = 4 * (uint64_t)rollout;
    mfcma_cart cart = {0, 0, 0, 0, 0, 0, 1, 0};
    cart.x = 0.2F * mfcma_normal_at(seed, MFCMA_STREAM_ROLLOUTS, position);
    cart.speed = 0.2F * mfcma_normal_at(seed, MFCMA_STREAM_ROLLOUTS, position + 1);
    mfcma_cart_turn_to(
        &cart, (float)MFCMA_PI + 0.2F * mfcma_normal_at(seed, MFCMA_STREAM_ROLLOUTS, position + 2));
    cart.spin = 0.2F * mfcma_normal_at(seed, MFCMA_STREAM_ROLLOUTS, position + 3);
    return cart;
}

/* One Euler step. The step that leaves the track is the last to earn anything. */
MFCMA_SHARED void mfcma_cart_step(mfcma_cart *cart, float action) {
    const float gravity = 9.82F, pole_mass = 0.5F, mass = 1.0F, length = 0.6F, friction = 0.1F,
                edge = 2.4F, time_step = 0.01F;
    const float s = cart->sine, c = cart->cosine, force = 10 * action - friction * cart->speed;
    const float whirl = pole_mass * length * cart->spin * cart->spin * s,
                inertia = 4 * mass - 3 * pole_mass * c * c;
    const float acceleration = (-2 * whirl + 3 * pole_mass * gravity * s * c + 4 * force) / inertia;
    const float spin_up =
        (-3 * whirl * c + 6 * mass * gravity * s + 6 * force * c) / (length * inertia);
    const float dt = cart->alive * time_step;
    cart->x += dt * cart->speed;
    mfcma_cart_turn_to(cart, cart->angle + dt * cart->spin);
    cart->speed += dt * acceleration;
    cart->spin += dt * spin_up;
    cart->reward +=
        cart->alive * (cart->cosine + 1) / 2 * mfcma_cart_sin_pi(cart->x / (2 * edge) + 0.5F);
    cart->alive = fabsf(cart->x) > edge ? 0 : cart->alive;
}

#endif
