// The archive's part of each variable's variance.
#include "directions.cuh"

namespace {

// In double, since a float's square may leave float's range.
template <class Real>
__global__ void archive_squares(mfcma_device_arrays a, const double *weights, int64_t columns,
                                mfcma_range rows, double *squares) {
    const int64_t row = rows.first + thread_index();
    if (row >= rows.end)
        return;
    double total = 0;
    for (int64_t k = 0; k < columns; k++)
        total +=
            mfcma_square(weights[k] * static_cast<const Real *>(a.archive)[k * a.stride + row]);
    squares[thread_index()] = total;
}

} // namespace

cudaError_t mfcma_launch_archive_squares(const mfcma_device_arrays *a, const double *weights,
                                         int64_t columns, mfcma_range rows, double *squares) {
    return launch(FOR_PRECISION(a, archive_squares), blocks_for(mfcma_length(rows)), block_threads,
                  a->stream, *a, weights, columns, rows, squares);
}
