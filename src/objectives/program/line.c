#include "objectives/program/line.h"

#include <string.h>

#include "support/numbers.h"

static const char digits[] = "0123456789";

/* Fortran writes D for E; and before an exponent of three digits, no letter at all. */
static void mend_exponent(char *number) {
    char *letter = strpbrk(number, "dD");
    if (letter)
        *letter = 'e';
    char *sign = number + (*number == '-' || *number == '+');
    sign += strspn(sign, digits);
    if (*sign != '.')
        return;
    sign += 1 + strspn(sign + 1, digits);
    if ((*sign == '-' || *sign == '+') && strspn(sign + 1, digits) == 3 && !sign[4]) {
        memmove(sign + 1, sign, 5);
        *sign = 'e';
    }
}

/* A comma parts numbers only before a blank: "1,5" may be a decimal. */
int64_t mfcma_parse_line(const char *line, double *values, int64_t room) {
    int64_t count = 0;
    for (line += strspn(line, " "); *line; line += strspn(line, " "), count++) {
        const size_t length = strcspn(line, " ");
        char number[400];
        double value = 0;
        if (length + 1 >= sizeof number)
            return 0;
        mfcma_format(number, sizeof number, "%.*s", (int)length - (line[length - 1] == ','), line);
        mend_exponent(number);
        if (!mfcma_parse_real(number, &value))
            return 0;
        if (count < room)
            values[count] = value;
        line += length;
    }
    return count;
}

bool mfcma_has_decimal_comma(const char *line) {
    if (line[strspn(line, "0123456789 +-.,;eEdD")])
        return false;
    for (const char *comma = line; (comma = strchr(comma, ',')); comma++)
        if (comma > line && strchr(digits, comma[-1]) && strspn(comma + 1, digits) > 0)
            return true;
    return false;
}
