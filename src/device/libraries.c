/* cuBLAS and cuRAND are found when the module is first used, not linked. So it shares the copies
 * that PyTorch or JAX use, whichever is imported first, and a wheel needs none of its own. */
#include <dlfcn.h>
#include <pthread.h>

#include "device/runtime.h"
#include "support/module_path.h"
#include "support/numbers.h"

#define TEXT_OF(token) #token
#define TEXT(macro) TEXT_OF(macro)

// clang-format off
#define GEMM(DO, name, real) \
    DO(BLAS, cublasStatus_t, name, \
       (cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, int64_t m, \
        int64_t n, int64_t k, const real *alpha, const real *A, int64_t lda, const real *B, \
        int64_t ldb, const real *beta, real C[], int64_t ldc), \
       (handle, transa, transb, m, n, k, alpha, A, lda, B, ldb, beta, C, ldc))
#define FOR_EACH_FUNCTION(DO) \
    DO(BLAS, cublasStatus_t, cublasCreate_v2, (cublasHandle_t *handle), (handle)) \
    DO(BLAS, cublasStatus_t, cublasDestroy_v2, (cublasHandle_t handle), (handle)) \
    DO(BLAS, cublasStatus_t, cublasSetStream_v2, (cublasHandle_t handle, cudaStream_t streamId), \
       (handle, streamId)) \
    DO(BLAS, cublasStatus_t, cublasSetMathMode, (cublasHandle_t handle, cublasMath_t mode), \
       (handle, mode)) \
    GEMM(DO, cublasSgemm_v2_64, float) \
    GEMM(DO, cublasDgemm_v2_64, double) \
    DO(RAND, curandStatus_t, curandCreateGenerator, \
       (curandGenerator_t *generator, curandRngType_t rng_type), (generator, rng_type)) \
    DO(RAND, curandStatus_t, curandDestroyGenerator, (curandGenerator_t generator), (generator)) \
    DO(RAND, curandStatus_t, curandSetStream, (curandGenerator_t generator, cudaStream_t stream), \
       (generator, stream)) \
    DO(RAND, curandStatus_t, curandSetGeneratorOrdering, \
       (curandGenerator_t generator, curandOrdering_t order), (generator, order)) \
    DO(RAND, curandStatus_t, curandSetPseudoRandomGeneratorSeed, \
       (curandGenerator_t generator, unsigned long long seed), (generator, seed)) \
    DO(RAND, curandStatus_t, curandSetGeneratorOffset, \
       (curandGenerator_t generator, unsigned long long offset), (generator, offset)) \
    DO(RAND, curandStatus_t, curandGenerateNormal, \
       (curandGenerator_t generator, float *outputPtr, size_t n, float mean, float stddev), \
       (generator, outputPtr, n, mean, stddev))
// clang-format on

enum { BLAS, RAND, LIBRARIES };
static const char *const files[] = {"libcublas.so." TEXT(CUBLAS_VER_MAJOR),
                                    "libcurand.so." TEXT(CURAND_VER_MAJOR)};

/* Each function has its real name here, and passes the call on. */
// NOLINTBEGIN(bugprone-macro-parentheses): these are declarations
#define FORWARD(library, result, name, parameters, arguments)                                      \
    static __typeof__(name) *found_##name;                                                         \
    result name parameters {                                                                       \
        return found_##name arguments;                                                             \
    }
// NOLINTEND(bugprone-macro-parentheses)
FOR_EACH_FUNCTION(FORWARD)

static mfcma_error failure;

/* A copy in use comes first, then NVIDIA's wheel, and then the system's. */
static void *open_library(int library) {
    static const char *const own_folders[] = {"cublas", "curand"}; /* before CUDA 13 */
    char in_wheel[PATH_MAX], path[PATH_MAX];
    mfcma_format(in_wheel, sizeof in_wheel, "nvidia/%s/lib/%s",
                 CUBLAS_VER_MAJOR >= 13 ? "cu" TEXT(CUBLAS_VER_MAJOR) : own_folders[library],
                 files[library]);
    void *handle = dlopen(files[library], RTLD_LAZY | RTLD_NOLOAD);
    if (!handle && mfcma_find_in_other_wheel(in_wheel, path))
        handle = dlopen(path, RTLD_LAZY);
    return handle ? handle : dlopen(files[library], RTLD_LAZY);
}

static void *find(void *const *handles, int library, const char *name) {
    void *function = handles[library] ? dlsym(handles[library], name) : NULL;
    if (!function && !*failure.message)
        mfcma_explain(&failure,
                      "the library %s is missing%s; run pip install 'mfcma[cuda]', or install CUDA "
                      "toolkit %d",
                      files[library], handles[library] ? " a function" : "", CUBLAS_VER_MAJOR);
    return function;
}

#define FIND(library, result, name, parameters, arguments)                                         \
    found_##name = (__typeof__(name) *)find(handles, library, #name);

static void load(void) {
    void *const handles[LIBRARIES] = {open_library(BLAS), open_library(RAND)};
    FOR_EACH_FUNCTION(FIND)
}

mfcma_status mfcma_load_libraries(mfcma_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return *failure.message ? MFCMA_FAIL(error, MFCMA_ERROR_UNAVAILABLE, "%s", failure.message)
                            : MFCMA_OK;
}
