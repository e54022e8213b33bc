#include "support/module_path.h"

#include <dlfcn.h>
#include <libgen.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Beside it in a build tree; in mfcma/ beside an installed library; under the library folder from
 * an installed program; and, for a program linked statically, where the build was to be installed.
 */
bool mfcma_find_module(const char *name, char path[PATH_MAX]) {
    static const char *const places[] = {".", "mfcma", "../" MFCMA_LIBDIR "/mfcma"};
    char own_path[PATH_MAX];
    Dl_info info;
    struct link_map *object = NULL;
    const bool in_library =
        dladdr1(places, &info, (void **)&object, RTLD_DL_LINKMAP) && object->l_name[0];
    if (realpath(in_library ? object->l_name : "/proc/self/exe", own_path)) {
        const char *folder = dirname(own_path);
        for (size_t i = 0; i < sizeof places / sizeof places[0]; i++)
            if (snprintf(path, PATH_MAX, "%s/%s/%s", folder, places[i], name) < PATH_MAX &&
                access(path, R_OK) == 0)
                return true;
    }
    return snprintf(path, PATH_MAX, "%s/mfcma/%s", MFCMA_FULL_LIBDIR, name) < PATH_MAX &&
           access(path, R_OK) == 0;
}
