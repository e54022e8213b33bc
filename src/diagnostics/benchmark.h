#ifndef MFCMA_DIAGNOSTICS_BENCHMARK_H
#define MFCMA_DIAGNOSTICS_BENCHMARK_H

#include "device/module.h"
#include "run/solver.h"
#include "search/state.h"

/* Puts a new search where a long run would have it: every column in use. */
mfcma_status mfcma_fill_archive(mfcma_search *search, mfcma_error *error);

mfcma_status mfcma_measure_cpu_peaks(const mfcma_settings *settings, double bytes_in_use,
                                     mfcma_peaks *peaks, mfcma_error *error);

#endif
