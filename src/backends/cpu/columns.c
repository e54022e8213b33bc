/* Moving columns in and out of panels, and the table of kernels, for one instruction set and the
 * precision MFCMA_BITS. */
#include "backends/cpu/tile.h"

static void copy_columns(void *context, int64_t first, int64_t end, int share) {
    const mfcma_cpu *cpu = context;
    const mfcma_column_copy copy = cpu->argument.copy;
    const int64_t n = cpu->base.shape.n, end_row = mfcma_min(n, end * cpu->tile_rows);
    for (int64_t row = first * cpu->tile_rows; row < end_row; row += PANEL_ROWS)
        for (int64_t j = 0; j < copy.count; j++) {
            real *restrict panel =
                in_panels(copy.panels, copy.panel_columns, row, copy.first_column + j);
            const int64_t rows = mfcma_min(PANEL_ROWS, n - row), packed = j * n + row;
            if (copy.from)
                for (int64_t i = 0; i < rows; i++)
                    panel[i] = (real)copy.from[packed + i];
            else
                for (int64_t i = 0; i < rows; i++)
                    copy.to[packed + i] = panel[i];
        }
}

static void cumulate(void *context, int64_t first, int64_t end, int share) {
    const mfcma_cpu *cpu = context;
    const mfcma_cumulation *cumulation = cpu->argument.cumulation;
    _Alignas(64) real copy[MFCMA_TILE_ROWS];
    for (int64_t tile = first; tile < end; tile++) {
        const int64_t first_row = tile * cpu->tile_rows, rows = mfcma_rows_in_tile(cpu, tile);
        cumulation->update(cumulation->context, (mfcma_range){first_row, first_row + rows},
                           (const real *)cpu->vector[cumulation->source] + first_row, copy);
        memset(copy + rows, 0, (size_t)(cpu->tile_rows - rows) * sizeof(real));
        for (int64_t row = 0; row < rows && cumulation->column >= 0; row += PANEL_ROWS)
            memcpy(archive_at(cpu, first_row + row, cumulation->column), copy + row,
                   PANEL_ROWS * sizeof(real));
    }
}

const mfcma_cpu_kernels KERNEL(kernels) = {
    .panel_rows = PANEL_ROWS,
    .sample = KERNEL(sample),
    .multiply = KERNEL(multiply),
    .keep = KERNEL(keep),
    .accumulate = KERNEL(accumulate),
    .run_passes = KERNEL(run_passes),
    .walk = KERNEL(walk),
    .cumulate = cumulate,
    .copy_columns = copy_columns,
};
