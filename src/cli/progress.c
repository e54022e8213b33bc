/* The line of progress, on a terminal or in a file. */
#include <math.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli.h"

enum { FIRST_PAUSE_IN_FILE = 5, LONGEST_PAUSE_IN_FILE = 60, PARTS = 6, PART_SIZE = 48 };

const char *duration(double seconds, char text[32]) {
    if (!isfinite(seconds))
        return "?";
    if (seconds < 120)
        snprintf(text, 32, "%.3g s", seconds);
    else if (seconds < 7200)
        snprintf(text, 32, "%.0f min", seconds / 60);
    else
        snprintf(text, 32, "%.3g h", seconds / 3600);
    return text;
}

progress_line start_progress(const mfcma_progress *progress) {
    const bool on_terminal = isatty(STDERR_FILENO);
    return (progress_line){progress->seconds + (on_terminal ? 0 : FIRST_PAUSE_IN_FILE),
                           progress->seconds, progress->evaluations, on_terminal, false};
}

/* A line that wraps can't be redrawn. */
static int room_in_line(const progress_line *line) {
    struct winsize size = {0};
    const bool is_known = line->on_terminal && ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0;
    return is_known && size.ws_col > 0 ? size.ws_col - 1 : PARTS * PART_SIZE;
}

/* The parts stand in the order of their worth, and the last go where room is short. */
static void print_parts(const mfcma_progress *p, const progress_line *line) {
    char part[PARTS][PART_SIZE] = {{0}}, left[32];
    snprintf(part[0], PART_SIZE, "gen %lld", (long long)p->generations);
    snprintf(part[1], PART_SIZE, "  best f %.6g", p->best_f);
    if (p->inequalities + p->equalities > 0)
        snprintf(part[2], PART_SIZE, "  violation %.2g", p->violation);
    snprintf(part[3], PART_SIZE, "  left %s", duration(p->seconds_left, left));
    snprintf(part[4], PART_SIZE, "  σ %.2g", p->sigma);
    snprintf(part[5], PART_SIZE, "  %.3g evals/s",
             (double)(p->evaluations - line->first_evaluations) /
                 (p->seconds - line->first_seconds));
    char text[PARTS * PART_SIZE] = "";
    for (int i = 0, used = 0, room = room_in_line(line);
         i < PARTS && used + (int)strlen(part[i]) <= room; i++)
        used += snprintf(text + used, sizeof text - (size_t)used, "%s", part[i]);
    fprintf(stderr, line->on_terminal ? "\r%s\033[K" : "%s\n", text);
}

void show_news(const char *news, void *context) {
    const progress_line *line = context;
    fprintf(stderr, "%smfcma: %s\n", line->shown ? "\r\033[K" : "", news);
}

int show_progress(const mfcma_progress *p, void *context) {
    progress_line *line = context;
    if (!line->shown)
        print_notices(p, &line->notices);
    if (p->seconds < line->next_seconds)
        return 0;
    print_parts(p, line);
    line->next_seconds =
        p->seconds +
        (line->on_terminal ? 0.1 : fmin(p->seconds - line->first_seconds, LONGEST_PAUSE_IN_FILE));
    line->shown = line->on_terminal;
    return 0;
}
