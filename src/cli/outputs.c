/* The files that a run writes at its end. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"
#include "mfcma/detail/in_place.h"

static void warn_of_format(const char *path) {
    char ending[24];
    snprintf(ending, sizeof ending, "%.20s ", strrchr(path, '.') ? strrchr(path, '.') : "none");
    if (strcasestr(
            ".npz .pt .pth .mat .pkl .pickle .h5 .hdf5 .xlsx .xls .parquet .safetensors .gz ",
            ending))
        fprintf(stderr, "mfcma: --output writes .npy, .json or text, so its %sfile will be text\n",
                ending);
}

static bool is_same(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

static const char *const output_names[FLAG_COUNT] = {[FLAG_OUTPUT] = "--output",
                                                     [FLAG_DEVIATION] = "--output-deviation",
                                                     [FLAG_RESIDUAL_FILE] = "--output-residuals"};

mfcma_status check_outputs(invocation *call) {
    for (flag which = FLAG_OUTPUT; which <= FLAG_RESIDUAL_FILE; which++)
        for (flag other = FLAG_OUTPUT; other < which; other++)
            if (is_same(call->flag[other], call->flag[which]))
                return bad_usage(call, "%s and %s are the same file, %s", output_names[other],
                                 output_names[which], call->flag[which]);
    for (flag which = FLAG_OUTPUT; which <= FLAG_RESIDUAL_FILE && call->group.rank == 0; which++) {
        const char *path = call->flag[which];
        if (is_same(path, call->checkpoint) || is_same(path, call->log))
            return bad_usage(call, "%s would overwrite the checkpoint or the log, %s",
                             output_names[which], path);
        if (is_same(path, call->record))
            return bad_usage(call, "%s would overwrite the record, %s", output_names[which], path);
        if (!path)
            continue;
        warn_of_format(path);
        const mfcma_status status = mfcma_write_vector(path, 0, NULL, &call->error);
        if (status != MFCMA_OK)
            return status;
    }
    return MFCMA_OK;
}

static mfcma_status write_residuals(mfcma_solver *solver, const char *path, mfcma_error *error) {
    const int64_t count = mfcma_get_progress(solver)->residuals;
    double *residuals = calloc((size_t)count + 1, sizeof *residuals);
    mfcma_status status = mfcma_get_residuals(solver, residuals, error);
    if (status == MFCMA_OK)
        status = mfcma_write_vector(path, count, residuals, error);
    free(residuals);
    return status;
}

/* A plug-in may have changed directory. */
mfcma_status write_outputs(invocation *call, mfcma_solver *solver, int start, mfcma_error *error) {
    if (start >= 0 && fchdir(start) != 0)
        fprintf(stderr, "mfcma: cannot go back to the first folder: %s\n", strerror(errno));
    mfcma_status written = MFCMA_OK;
    for (flag which = FLAG_OUTPUT; which <= FLAG_DEVIATION && written == MFCMA_OK; which++)
        if (call->flag[which])
            written = mfcma_detail_write(
                solver, which == FLAG_OUTPUT ? MFCMA_DETAIL_BEST : MFCMA_DETAIL_DEVIATION,
                call->flag[which], error);
    return written == MFCMA_OK && call->flag[FLAG_RESIDUAL_FILE]
               ? write_residuals(solver, call->flag[FLAG_RESIDUAL_FILE], error)
               : written;
}
