#include "methods/cma/eigen.h"

#include "support/basics.h"
#include "support/error.h"
#include "support/module_path.h"

mfcma_status mfcma_load_lapack(mfcma_dsyev **dsyev, mfcma_error *error) {
    static const char *const files[] = {"liblapack.so.3", "libopenblas.so.0", "libflexiblas.so.3",
                                        "libmkl_rt.so"};
    char path[PATH_MAX];
    mfcma_dsyev *found = NULL;
    for (int i = 0; !found && i < MFCMA_COUNT_OF(files); i++)
        found = (mfcma_dsyev *)mfcma_find_symbol(files[i], "dsyev_");
    if (!found && mfcma_find_in_other_wheel("scipy_openblas32/lib/libscipy_openblas.so", path))
        found = (mfcma_dsyev *)mfcma_find_symbol(path, "scipy_dsyev_");
    if (found && dsyev)
        *dsyev = found;
    if (found)
        return MFCMA_OK;
    return MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE,
                      "method cma needs LAPACK (liblapack.so.3); install it with 'apt-get install "
                      "liblapack3', or use method large");
}

mfcma_status mfcma_eigendecompose(mfcma_dsyev *dsyev, int64_t n, double *matrix,
                                  double *eigenvalues, double *work, mfcma_error *error) {
    const int order = (int)n, work_size = MFCMA_EIGEN_WORK_PER_ROW * order;
    int info = 0;
    dsyev("V", "L", &order, matrix, &order, eigenvalues, work, &work_size, &info, 1, 1);
    if (info != 0)
        return MFCMA_FAIL(error, MFCMA_ERROR_BACKEND,
                          "LAPACK's dsyev failed with code %d; try method large", info);
    return MFCMA_OK;
}
