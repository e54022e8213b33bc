#include "objectives/plugin.h"

#include <dlfcn.h>
#include <limits.h>
#include <string.h>

#include "support/error.h"
#include "support/numbers.h"

mfcma_status mfcma_open_plugin(const char *path, mfcma_plugin *plugin, mfcma_error *error) {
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
    if (!plugin->point && !plugin->batch && !plugin->cuda)
        return MFCMA_BAD_INPUT(error,
                               "%s exports no mfcma_objective, mfcma_objective_batch or "
                               "mfcma_objective_cuda (in C++, declare it extern \"C\")",
                               path);
    return MFCMA_OK;
}

void mfcma_close_plugin(mfcma_plugin *plugin) {
    if (plugin->library)
        dlclose(plugin->library);
}
