#include "objectives/program/screen.h"

#include <string.h>

#include "support/memory.h"

enum { LONGEST_LINE = 64 << 20, ESCAPE = 0x1b };
enum { IN_TEXT, AFTER_ESCAPE, IN_CONTROL, IN_TITLE, BEFORE_LAST_BYTE };

static void clear(mfcma_screen_line *line) {
    line->length = line->has_overflowed = 0;
}

static void trim(mfcma_screen_line *line) {
    while (line->length > 0 && line->text[line->length - 1] == ' ')
        line->length--;
}

static void end_line(mfcma_screen *screen) {
    const mfcma_screen_line earlier = screen->earlier;
    trim(&screen->line);
    if (screen->line.length > 0) {
        screen->earlier = screen->line;
        screen->line = earlier;
    }
    clear(&screen->line);
}

/* A terminal would leave the end of a longer line standing, but nobody means that to be read. */
static void put(mfcma_screen *screen, char letter) {
    mfcma_screen_line *line = &screen->line;
    if (screen->has_returned)
        clear(line);
    screen->has_returned = false;
    char *text = line->length + 2 <= line->room ? line->text
                 : line->length < LONGEST_LINE
                     ? mfcma_with_room(line->text, 1, line->length + 2, &line->room)
                     : NULL;
    line->has_overflowed |= !text;
    if (text) {
        line->text = text;
        text[line->length++] = letter;
    }
}

/* Colours and titles show nothing. Progress bars erase the line, or go to its start. */
static void follow_escape(mfcma_screen *screen, char letter) {
    const int stage = screen->escape;
    if (stage == AFTER_ESCAPE) {
        screen->parameter = 0;
        screen->escape = letter == '['                    ? IN_CONTROL
                         : letter == ']'                  ? IN_TITLE
                         : letter == '(' || letter == ')' ? BEFORE_LAST_BYTE
                                                          : IN_TEXT;
    } else if (stage == IN_CONTROL && letter < '@') {
        screen->parameter = letter;
    } else if (stage != IN_TITLE || letter == '\a') {
        screen->escape = IN_TEXT;
        screen->has_returned |= stage == IN_CONTROL && letter == 'G';
        if (stage == IN_CONTROL && letter == 'K' &&
            (screen->has_returned || screen->parameter > '0'))
            clear(&screen->line);
    }
}

void mfcma_show_bytes(mfcma_screen *screen, const char *bytes, int64_t count) {
    for (const char *at = bytes; at < bytes + count; at++) {
        if (*at == '\n' || *at == ESCAPE)
            screen->escape = *at == ESCAPE ? AFTER_ESCAPE : IN_TEXT;
        if (*at == '\n')
            end_line(screen);
        else if (screen->escape != IN_TEXT && *at != ESCAPE)
            follow_escape(screen, *at);
        else if (*at == '\r')
            screen->has_returned = true;
        else if (*at == '\b')
            screen->line.length -= screen->line.length > 0;
        else if (*at == '\t' || *at == '\f' || *at == '\v')
            put(screen, ' ');
        else if ((unsigned char)*at >= ' ')
            put(screen, *at);
    }
}

const char *mfcma_last_line(mfcma_screen *screen) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    end_line(screen);
    mfcma_screen_line *last = &screen->earlier;
    if (last->length == 0 || last->has_overflowed)
        return "";
    last->text[last->length] = '\0';
    return last->text + (strncmp(last->text, byte_order_mark, 3) == 0 ? 3 : 0);
}

void mfcma_free_screen(mfcma_screen *screen) {
    mfcma_free(screen->line.text);
    mfcma_free(screen->earlier.text);
    *screen = (mfcma_screen){0};
}
