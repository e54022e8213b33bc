/* The numbers on a program's last line. */
#ifndef MFCMA_OBJECTIVES_PROGRAM_LINE_H
#define MFCMA_OBJECTIVES_PROGRAM_LINE_H

#include <stdbool.h>
#include <stdint.h>

/* Their count, or 0 if there is anything else. `values` takes the first `room` of them. */
int64_t mfcma_parse_line(const char *line, double *values, int64_t room);
/* It has only numbers, and a comma between two digits. */
bool mfcma_has_decimal_comma(const char *line);

#endif
