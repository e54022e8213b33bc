/* Copying and removing a folder with all that is in it. */
#ifndef MFCMA_FILES_TREE_H
#define MFCMA_FILES_TREE_H

#include <stdbool.h>

#include "mfcma/mfcma.h"

/* Makes `to`. Modes and times stay, so that scripts run and `make` has nothing new to do. Links
 * stay links, and lead to the copy's file where they led to one of the tree's. Pipes, sockets and
 * the files at the paths `left_out` aren't copied. */
mfcma_status mfcma_copy_tree(const char *from, const char *to, const char *const *left_out,
                             int count, mfcma_error *error);
/* As far as it can. It follows no link. */
void mfcma_remove_tree(const char *path);

/* Of two paths that realpath has given: whether the first is the second, or lies in it. */
bool mfcma_is_within(const char *path, const char *folder);

#endif
