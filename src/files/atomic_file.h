#ifndef MFCMA_FILES_ATOMIC_FILE_H
#define MFCMA_FILES_ATOMIC_FILE_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"

typedef mfcma_status mfcma_file_writer(FILE *file, void *context, mfcma_error *error);

/* Writes PATH.partial, syncs it and renames it, so the path always holds a whole file. A device or
 * a pipe is written directly. */
mfcma_status mfcma_write_atomically(const char *path, mfcma_file_writer *writer, void *context,
                                    mfcma_error *error);

/* Whether that would work, without touching what is there. */
mfcma_status mfcma_check_writable(const char *path, mfcma_error *error);

/* Whether it is a regular file, and not the shell's: /dev/stdout may lead to one. */
bool mfcma_is_plain_file(const char *path);

/* PATH.old, or .old2 and so on: the first that isn't there. */
void mfcma_name_old_file(const char *path, char *name, size_t size);

/* Renames a file with contents to that name, and says which in `kept`. Anything else stays, and so
 * does `kept`. */
mfcma_status mfcma_set_aside(const char *path, char *kept, size_t size, mfcma_error *error);

/* A copy that names the same file after a change of directory, to be freed; NULL without memory. */
char *mfcma_absolute_path(const char *path);

/* Either path may be NULL, or not exist yet. */
bool mfcma_same_file(const char *a, const char *b);

#endif
