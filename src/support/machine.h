/* What the host offers: time, cores, memory and instruction sets. */
#ifndef MFCMA_SUPPORT_MACHINE_H
#define MFCMA_SUPPORT_MACHINE_H

#include <stdint.h>

typedef enum mfcma_simd { MFCMA_PORTABLE, MFCMA_AVX2, MFCMA_AVX512, MFCMA_SIMD_COUNT } mfcma_simd;

/* Some files are compiled once for each instruction set, with MFCMA_ISA naming it. */
#define MFCMA_JOIN_NOW(a, b) a##_##b
#define MFCMA_JOIN(a, b) MFCMA_JOIN_NOW(a, b)
#define MFCMA_FOR_THIS_ISA(name) MFCMA_JOIN(name, MFCMA_ISA)
#define MFCMA_DECLARE_PER_ISA(type, name) extern type name##_portable, name##_avx2, name##_avx512
#ifdef __x86_64__
#define MFCMA_PER_ISA(name)                                                                        \
    { &name##_portable, &name##_avx2, &name##_avx512 }
#else
#define MFCMA_PER_ISA(name)                                                                        \
    { &name##_portable }
#endif

mfcma_simd mfcma_best_simd(void);
const char *mfcma_simd_name(mfcma_simd simd);

double mfcma_now(void); /* monotonic seconds */
int mfcma_usable_cores(void);
int mfcma_installed_cores(void);
double mfcma_available_memory(void); /* bytes, within the process's and its container's limits */
uint64_t mfcma_random_seed(void);    /* below 2^53, so that it survives JSON */

#endif
