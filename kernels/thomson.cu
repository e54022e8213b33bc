#include "common.cuh"
#include "objective_kernels.h"
#include "objectives/thomson.h"

namespace {

constexpr int tile = 64;

// A thread holds one charge while the later ones pass through shared memory, a tile at a time.
__global__ void thomson(mfcma_batch batch, double *sums) {
    __shared__ mfcma_charge others[tile];
    const int64_t charges = batch.n / 3, point = blockIdx.x;
    double energy = 0;
    for (int64_t first = int64_t(blockIdx.y) * tile; first < charges;
         first += int64_t(gridDim.y) * tile) {
        const int64_t own_index = first + threadIdx.x;
        const mfcma_charge own = mfcma_charge_at(&batch, point, mfcma_min(own_index, charges - 1));
        for (int64_t start = first; start < charges; start += tile) {
            __syncthreads(); // the last tile is used up
            others[threadIdx.x] =
                mfcma_charge_at(&batch, point, mfcma_min(start + threadIdx.x, charges - 1));
            __syncthreads(); // the tile is complete
            for (int64_t j = mfcma_max(0, own_index + 1 - start);
                 j < mfcma_min(tile, charges - start); j++)
                energy +=
                    rsqrt(mfcma_square(own.x - others[j].x) + mfcma_square(own.y - others[j].y) +
                          mfcma_square(own.z - others[j].z));
        }
    }
    energy = reduce_block(energy, mfcma::detail::Add());
    if (threadIdx.x == 0)
        sums[point * gridDim.y + blockIdx.y] = energy < INFINITY ? energy : INFINITY;
}

} // namespace

cudaError_t mfcma_launch_thomson(const mfcma_function *, const mfcma_batch *batch,
                                 double *fitness) {
    const int64_t parts =
        mfcma::detail::parts_per_point(batch, mfcma_divide_up(batch->n / 3, tile));
    const cudaError_t result = launch(thomson, dim3(unsigned(batch->count), unsigned(parts)), tile,
                                      batch->stream, *batch, parts > 1 ? batch->scratch : fitness);
    return result != cudaSuccess || parts == 1 ? result
                                               : mfcma::detail::add_parts(batch, parts, fitness);
}
