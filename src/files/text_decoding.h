/* A text file's letters, one at a time and in little memory. */
#ifndef MFCMA_FILES_TEXT_DECODING_H
#define MFCMA_FILES_TEXT_DECODING_H

#include <stdbool.h>
#include <stdio.h>

#include "mfcma/mfcma.h"

typedef struct mfcma_text {
    FILE *file;
    unsigned char bytes[4096];
    size_t next, end;
    int width; /* 1 for UTF-8 or a code page, 2 for UTF-16, 4 for UTF-32 */
    bool big_endian, follows_return;
    const char *owed; /* letters that stand for the last character */
    long long line;   /* of the next letter */
} mfcma_text;

/* Begins at the file's start. It refuses the binary formats that people try. */
mfcma_status mfcma_open_text(mfcma_text *text, FILE *file, mfcma_error *error);
/* As ASCII with '\n' line ends, where other letters are '?'; EOF at the end. */
int mfcma_next_letter(mfcma_text *text);

#endif
