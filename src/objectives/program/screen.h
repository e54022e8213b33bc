/* The last line that a terminal would show of a program's output. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_SCREEN_H
#define MFCMA_OBJECTIVES_PROGRAM_SCREEN_H

#include <stdbool.h>
#include <stdint.h>

typedef struct mfcma_screen_line {
    char *text;
    int64_t length, room;
    bool has_overflowed;
} mfcma_screen_line;

typedef struct mfcma_screen {
    mfcma_screen_line line, earlier; /* the second is the last before it that isn't blank */
    bool has_returned;               /* by \r, so what is written next replaces the line */
    int escape;                      /* how far into an escape sequence it is */
    char parameter;                  /* that sequence's last digit */
} mfcma_screen;

void mfcma_show_bytes(mfcma_screen *screen, const char *bytes, int64_t count);
/* The last that isn't blank; "" if there is none, or it is too long to keep. */
const char *mfcma_last_line(mfcma_screen *screen);
void mfcma_free_screen(mfcma_screen *screen);

#endif
