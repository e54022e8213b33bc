#ifndef MFCMA_SUPPORT_MODULE_PATH_H
#define MFCMA_SUPPORT_MODULE_PATH_H

#include <limits.h>
#include <stdbool.h>

/* Finds a module relative to the file that holds this code, so an installation can be moved. */
bool mfcma_find_module(const char *name, char path[PATH_MAX]);

/* `name` is a path from the folder where pip puts packages. False unless this build is a wheel's.
 */
bool mfcma_find_in_other_wheel(const char *name, char path[PATH_MAX]);

/* NULL if the library or the symbol is missing. The library stays loaded. */
void *mfcma_find_symbol(const char *file, const char *name);

#endif
