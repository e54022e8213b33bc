#include "objectives/plugin.h"

#include <dlfcn.h>
#include <limits.h>
#include <string.h>

#include "support/error.h"
#include "support/numbers.h"

static int64_t exported_count(const mfcma_plugin *plugin, const char *name, int64_t n) {
    size_t (*count)(size_t) = (size_t(*)(size_t))dlsym(plugin->library, name);
    return count ? (int64_t)count((size_t)n) : 0;
}

static mfcma_status find_constraints(const char *path, int64_t n, mfcma_plugin *plugin,
                                     mfcma_error *error) {
    plugin->constraints =
        (void (*)(const double *, size_t, double *))dlsym(plugin->library, "mfcma_constraints");
    plugin->inequalities = exported_count(plugin, "mfcma_inequalities", n);
    plugin->equalities = exported_count(plugin, "mfcma_equalities", n);
    const bool has_any = plugin->inequalities != 0 || plugin->equalities != 0;
    if (plugin->constraints && !has_any)
        return MFCMA_BAD_INPUT(error,
                               "%s exports mfcma_constraints, but no mfcma_inequalities or "
                               "mfcma_equalities that counts any",
                               path);
    if (has_any && !plugin->constraints && (plugin->point || plugin->residuals) && !plugin->batch)
        return MFCMA_BAD_INPUT(error, "%s counts constraints, but exports no mfcma_constraints",
                               path);
    return MFCMA_OK;
}

mfcma_status mfcma_open_plugin(const char *path, int64_t n, mfcma_plugin *plugin,
                               mfcma_error *error) {
    /* Without a slash, dlopen would search the system's folders and not this one. */
    char local_path[PATH_MAX];
    mfcma_format(local_path, sizeof local_path, "%s%s", strchr(path, '/') ? "" : "./", path);
    plugin->library = dlopen(local_path, RTLD_NOW | RTLD_NODELETE);
    if (!plugin->library)
        return MFCMA_BAD_INPUT(error, "cannot load the objective: %s", dlerror());
    plugin->point = (double (*)(const double *, size_t))dlsym(plugin->library, "mfcma_objective");
    plugin->batch =
        (int (*)(const mfcma_batch *, double *))dlsym(plugin->library, "mfcma_objective_batch");
    plugin->cuda =
        (int (*)(const mfcma_batch *, double *))dlsym(plugin->library, "mfcma_objective_cuda");
    plugin->residuals =
        (void (*)(const double *, size_t, double *))dlsym(plugin->library, "mfcma_residuals");
    plugin->residual_count = exported_count(plugin, "mfcma_residual_count", n);
    if (!plugin->point && !plugin->batch && !plugin->cuda && !plugin->residuals)
        return MFCMA_BAD_INPUT(
            error,
            "%s exports no mfcma_objective, mfcma_objective_batch, "
            "mfcma_objective_cuda or mfcma_residuals (in C++, declare it extern \"C\")",
            path);
    return find_constraints(path, n, plugin, error);
}

void mfcma_close_plugin(mfcma_plugin *plugin) {
    if (plugin->library)
        dlclose(plugin->library);
}
