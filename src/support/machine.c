#include "support/machine.h"

#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

mfcma_simd mfcma_best_simd(void) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
        return MFCMA_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return MFCMA_AVX2;
#endif
    return MFCMA_PORTABLE;
}

const char *mfcma_simd_name(mfcma_simd simd) {
    static const char *const names[MFCMA_SIMD_COUNT] = {"portable", "avx2", "avx512"};
    return names[simd];
}

double mfcma_now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* The number after `key` at the start of a line, or infinity if there is none. */
static double number_in_file(const char *path, const char *key) {
    double number = INFINITY;
    FILE *file = fopen(path, "re");
    if (!file)
        return number;
    char line[256];
    while (isinf(number) && fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        char *start = line + strlen(key), *end = NULL;
        const long long value = strtoll(start, &end, 10);
        if (end != start && value >= 0)
            number = (double)value;
    }
    fclose(file);
    return number;
}

int mfcma_installed_cores(void) {
    return (int)fmax(1, (double)sysconf(_SC_NPROCESSORS_ONLN));
}

int mfcma_usable_cores(void) {
    const double quota_period = 100000; /* the kernel's default, in microseconds */
    const double quota = ceil(number_in_file("/sys/fs/cgroup/cpu.max", "") / quota_period);
    cpu_set_t set;
    const int cores =
        sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : mfcma_installed_cores();
    return (int)fmax(1, fmin(cores, quota));
}

static double own_bytes(const char *key) {
    const double kibibytes = number_in_file("/proc/self/status", key);
    return isfinite(kibibytes) ? 1024 * kibibytes : 0;
}

double mfcma_available_memory(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(bytes, 1024 * number_in_file("/proc/meminfo", "MemAvailable:"));
    const double container =
        fmin(number_in_file("/sys/fs/cgroup/memory.max", ""),
             number_in_file("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""));
    bytes = fmin(bytes, container - own_bytes("RssAnon:"));
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = fmin(bytes, (double)limit.rlim_cur - own_bytes("VmSize:"));
    return fmax(0, bytes);
}

uint64_t mfcma_random_seed(void) {
    uint64_t seed = 0;
    if (getentropy(&seed, sizeof seed) != 0)
        seed = (uint64_t)(mfcma_now() * 1e9) * 0x9E3779B97F4A7C15U + (uint64_t)getpid();
    return seed >> 11;
}
