/* Users' objectives as shared objects. docs/reference/c.md has the entry points. */
#ifndef MFCMA_OBJECTIVES_PLUGIN_H
#define MFCMA_OBJECTIVES_PLUGIN_H

#include "mfcma/mfcma.h"

/* Each entry point is NULL where the plug-in has none. */
typedef struct mfcma_plugin {
    void *library;
    double (*point)(const double *x, size_t n);
    int (*batch)(const mfcma_batch *batch, double *fitness);
    int (*cuda)(const mfcma_batch *batch, double *fitness);
    void (*constraints)(const double *x, size_t n, double *values);
    void (*residuals)(const double *x, size_t n, double *values);
    int64_t inequalities, equalities;
    int64_t residual_count; /* 0 if it leaves that to the run */
} mfcma_plugin;

/* Close it after a failure too. */
mfcma_status mfcma_open_plugin(const char *path, int64_t n, mfcma_plugin *plugin,
                               mfcma_error *error);
void mfcma_close_plugin(mfcma_plugin *plugin);

#endif
