/* The last line that a terminal would show of a program's output. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_SCREEN_H
#define MFCMA_OBJECTIVES_PROGRAM_SCREEN_H

#include <stdbool.h>
#include <stdint.h>

enum { MFCMA_SCREEN_LINES = 24 };

typedef struct mfcma_screen_line {
    char *text;
    int64_t length, room;
    bool has_overflowed;
} mfcma_screen_line;

typedef struct mfcma_screen {
    mfcma_screen_line ring[MFCMA_SCREEN_LINES];
    mfcma_screen_line gone; /* the last to scroll away that wasn't blank */
    int64_t cursor, bottom; /* lines, counted from the first */
    bool has_returned;      /* to the line's start, so what is written next replaces it */
    int escape, parameter;  /* how far into an escape sequence it is, and its number */
} mfcma_screen;

void mfcma_show_bytes(mfcma_screen *screen, const char *bytes, int64_t count);
/* The last that isn't blank; "" if there is none, or it is too long to keep. */
const char *mfcma_last_line(mfcma_screen *screen);
void mfcma_free_screen(mfcma_screen *screen);

#endif
