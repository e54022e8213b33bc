/* Numbers to and from text, the same in every locale. */
#ifndef MFCMA_SUPPORT_NUMBERS_H
#define MFCMA_SUPPORT_NUMBERS_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

/* True if the whole text is a decimal number, an infinity or NaN. */
bool mfcma_parse_real(const char *text, double *value);

/* As snprintf. */
__attribute__((format(printf, 3, 4))) int mfcma_format(char *buffer, size_t size,
                                                       const char *format, ...);
int mfcma_format_list(char *buffer, size_t size, const char *format, va_list arguments);

#endif
