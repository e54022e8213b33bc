// Compiled without contraction; objectives/cartpole.h says why.
#include "common.cuh"
#include "objective_kernels.h"
#include "objectives/cartpole.h"

namespace {

constexpr int carts = 16, teams = 8, units_per_team = MFCMA_CART_UNITS / teams;

// A team's share of a hidden layer, for one cart. Input i is at inputs[i * spacing].
template <int input_count>
__device__ void apply_layer(const float *weights, const float *inputs, int spacing, int first_unit,
                            float *outputs) {
    float sums[units_per_team];
#pragma unroll
    for (int unit = 0; unit < units_per_team; unit++)
        sums[unit] = weights[input_count * MFCMA_CART_UNITS + first_unit + unit];
#pragma unroll 8
    for (int i = 0; i < input_count; i++) {
#pragma unroll
        for (int unit = 0; unit < units_per_team; unit++)
            sums[unit] = fmaf(weights[i * MFCMA_CART_UNITS + first_unit + unit],
                              inputs[int64_t(i) * spacing], sums[unit]);
    }
#pragma unroll
    for (int unit = 0; unit < units_per_team; unit++)
        outputs[int64_t(first_unit + unit) * carts] = mfcma_cart_tanh(sums[unit]);
}

// A block runs one policy on 16 carts at a time. Every team repeats the cheap physics, which saves
// a third barrier a step.
__global__ void cartpole(mfcma_batch batch, int rollouts, double *fitness) {
    __shared__ float weights[MFCMA_CART_WEIGHTS], first[MFCMA_CART_UNITS][carts],
        second[MFCMA_CART_UNITS][carts];
    const int lane = int(threadIdx.x) % carts,
              first_unit = int(threadIdx.x) / carts * units_per_team;
    for (int64_t i = threadIdx.x; i < MFCMA_CART_WEIGHTS; i += blockDim.x)
        weights[i] = float(mfcma_batch_at(&batch, blockIdx.x, i));
    __syncthreads();
    double reward = 0;
    for (int earlier = 0; earlier < rollouts; earlier += carts) {
        mfcma_cart cart = mfcma_cart_start(batch.generation, earlier + lane);
        for (int step = 0; step < MFCMA_CART_STEPS; step++) {
            const float inputs[MFCMA_CART_INPUTS] = {cart.x, cart.speed, cart.cosine, cart.sine,
                                                     cart.spin};
            apply_layer<MFCMA_CART_INPUTS>(weights, inputs, 1, first_unit, &first[0][lane]);
            __syncthreads();
            apply_layer<MFCMA_CART_UNITS>(weights + MFCMA_CART_LAYER_2, &first[0][lane], carts,
                                          first_unit, &second[0][lane]);
            __syncthreads();
            float action = weights[MFCMA_CART_LAYER_3 + MFCMA_CART_UNITS];
            for (int unit = 0; unit < MFCMA_CART_UNITS; unit++)
                action = fmaf(weights[MFCMA_CART_LAYER_3 + unit], second[unit][lane], action);
            mfcma_cart_step(&cart, mfcma_cart_tanh(action));
        }
        reward += first_unit == 0 && earlier + lane < rollouts ? cart.reward : 0;
    }
    reward = reduce_block(reward, mfcma::detail::Add());
    if (threadIdx.x == 0)
        fitness[blockIdx.x] = -reward / rollouts;
}

} // namespace

cudaError_t mfcma_launch_cartpole(const mfcma_function *function, const mfcma_batch *batch,
                                  double *fitness) {
    return launch(cartpole, unsigned(batch->count), carts * teams, batch->stream, *batch,
                  int(function->parameter), fitness);
}
