#include "support/numbers.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The C library returns a static object for "C", so this allocates nothing. */
static locale_t enter_c_locale(void) {
    return uselocale(newlocale(LC_ALL_MASK, "C", (locale_t)0));
}

static void leave_c_locale(locale_t previous) {
    locale_t ours = uselocale(previous);
    if (ours != previous)
        freelocale(ours);
}

bool mfcma_parse_real(const char *text, double *value) {
    if (strpbrk(text, "xX("))
        return false;
    char *end = NULL;
    locale_t previous = enter_c_locale();
    *value = strtod(text, &end);
    leave_c_locale(previous);
    return end != text && *end == '\0';
}

int mfcma_format_list(char *buffer, size_t size, const char *format, va_list arguments) {
    locale_t previous = enter_c_locale();
    const int length = vsnprintf(buffer, size, format, arguments);
    leave_c_locale(previous);
    return length;
}

int mfcma_format(char *buffer, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = mfcma_format_list(buffer, size, format, arguments);
    va_end(arguments);
    return length;
}
