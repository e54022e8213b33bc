#include "objectives/program/screen.h"

#include <string.h>

#include "support/basics.h"
#include "support/memory.h"

enum { LONGEST_LINE = 64 << 20, ESCAPE = 0x1b };
enum { IN_TEXT, AFTER_ESCAPE, IN_CONTROL, IN_TITLE, BEFORE_LAST_BYTE };

static void clear(mfcma_screen_line *line) {
    line->length = line->has_overflowed = 0;
}

static bool trim_to_content(mfcma_screen_line *line) {
    while (line->length > 0 && line->text[line->length - 1] == ' ')
        line->length--;
    return line->length > 0;
}

static mfcma_screen_line *line_at(mfcma_screen *screen, int64_t number) {
    return &screen->ring[number % MFCMA_SCREEN_LINES];
}

static int64_t top_of(const mfcma_screen *screen) {
    return mfcma_max(0, screen->bottom - MFCMA_SCREEN_LINES + 1);
}

static void feed_line(mfcma_screen *screen) {
    screen->has_returned = true;
    if (++screen->cursor <= screen->bottom)
        return;
    mfcma_screen_line *line = line_at(screen, ++screen->bottom), gone = screen->gone;
    if (trim_to_content(line)) {
        screen->gone = *line;
        *line = gone;
    }
    clear(line);
}

/* A terminal would leave the end of a longer line standing, but nobody means that to be read. */
static void put(mfcma_screen *screen, char letter) {
    mfcma_screen_line *line = line_at(screen, screen->cursor);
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

/* Progress bars go up or to a line's start, and erase it or all below. Colours show nothing. */
static void obey(mfcma_screen *screen, char command) {
    if (command == 'A' || command == 'F')
        screen->cursor =
            mfcma_max(top_of(screen), screen->cursor - mfcma_max(1, screen->parameter));
    screen->has_returned |= command == 'A' || command == 'F' || command == 'G';
    if ((command == 'K' || command == 'J') && (screen->has_returned || screen->parameter > 0))
        clear(line_at(screen, screen->cursor));
    for (int64_t below = screen->cursor + 1; command == 'J' && below <= screen->bottom; below++)
        clear(line_at(screen, below));
}

static void follow_escape(mfcma_screen *screen, char letter) {
    enum { LARGEST_PARAMETER = 9999 };
    const int stage = screen->escape;
    if (stage == AFTER_ESCAPE) {
        screen->parameter = 0;
        screen->escape = letter == '['                    ? IN_CONTROL
                         : letter == ']'                  ? IN_TITLE
                         : letter == '(' || letter == ')' ? BEFORE_LAST_BYTE
                                                          : IN_TEXT;
    } else if (stage == IN_CONTROL && letter < '@') {
        if (letter >= '0' && letter <= '9' && screen->parameter < LARGEST_PARAMETER)
            screen->parameter = 10 * screen->parameter + letter - '0';
    } else if (stage != IN_TITLE || letter == '\a') {
        screen->escape = IN_TEXT;
        if (stage == IN_CONTROL)
            obey(screen, letter);
    }
}

void mfcma_show_bytes(mfcma_screen *screen, const char *bytes, int64_t count) {
    for (const char *at = bytes; at < bytes + count; at++) {
        if (*at == '\n' || *at == ESCAPE)
            screen->escape = *at == ESCAPE ? AFTER_ESCAPE : IN_TEXT;
        if (*at == '\n')
            feed_line(screen);
        else if (screen->escape != IN_TEXT && *at != ESCAPE)
            follow_escape(screen, *at);
        else if (*at == '\r')
            screen->has_returned = true;
        else if (*at == '\b')
            line_at(screen, screen->cursor)->length -= line_at(screen, screen->cursor)->length > 0;
        else if (*at == '\t' || *at == '\f' || *at == '\v')
            put(screen, ' ');
        else if ((unsigned char)*at >= ' ')
            put(screen, *at);
    }
}

const char *mfcma_last_line(mfcma_screen *screen) {
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    int64_t number = screen->bottom;
    while (number >= top_of(screen) && !trim_to_content(line_at(screen, number)))
        number--;
    mfcma_screen_line *last = number >= top_of(screen) ? line_at(screen, number) : &screen->gone;
    if (last->length == 0 || last->has_overflowed)
        return "";
    last->text[last->length] = '\0';
    return last->text + (strncmp(last->text, byte_order_mark, 3) == 0 ? 3 : 0);
}

void mfcma_free_screen(mfcma_screen *screen) {
    for (int k = 0; k < MFCMA_SCREEN_LINES; k++)
        mfcma_free(screen->ring[k].text);
    mfcma_free(screen->gone.text);
    *screen = (mfcma_screen){0};
}
