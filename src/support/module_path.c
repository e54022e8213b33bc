#include "support/module_path.h"

#include <dlfcn.h>
#include <libgen.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The places are relative to the library or program that this code is in. */
static bool find_near(const char *const *places, const char *name, char path[PATH_MAX]) {
    char own_path[PATH_MAX];
    Dl_info info;
    struct link_map *object = NULL;
    const bool in_library =
        dladdr1(places, &info, (void **)&object, RTLD_DL_LINKMAP) && object->l_name[0];
    if (!realpath(in_library ? object->l_name : "/proc/self/exe", own_path))
        return false;
    for (const char *folder = dirname(own_path); *places; places++)
        if (snprintf(path, PATH_MAX, "%s/%s/%s", folder, *places, name) < PATH_MAX &&
            access(path, R_OK) == 0)
            return true;
    return false;
}

/* From mfcma/lib or mfcma/bin, and from a module in mfcma/lib/mfcma. */
bool mfcma_find_in_other_wheel(const char *name, char path[PATH_MAX]) {
    static const char *const places[] = {"../../mfcma/..", "../../../mfcma/..", NULL};
    return MFCMA_IN_WHEEL && find_near(places, name, path);
}

/* Beside it in a build tree; in mfcma/ beside an installed library; under the library folder from
 * an installed program; and, for a program linked statically, where the build was to be installed.
 */
bool mfcma_find_module(const char *name, char path[PATH_MAX]) {
    static const char *const places[] = {".", "mfcma", "../" MFCMA_LIBDIR "/mfcma", NULL};
    if (find_near(places, name, path))
        return true;
    return snprintf(path, PATH_MAX, "%s/mfcma/%s", MFCMA_FULL_LIBDIR, name) < PATH_MAX &&
           access(path, R_OK) == 0;
}

void *mfcma_find_symbol(const char *file, const char *name) {
    void *library = dlopen(file, RTLD_LAZY | RTLD_NODELETE);
    if (!library)
        return NULL;
    void *found = dlsym(library, name);
    dlclose(library);
    return found;
}
