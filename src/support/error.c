#include "support/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "support/numbers.h"

void mfcma_explain(mfcma_error *error, const char *format, ...) {
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    mfcma_format_list(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    /* Messages quote users' text, which must not break the line or steer a terminal. */
    for (char *c = error->message; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
}

mfcma_status mfcma_in_context(mfcma_status status, const char *context, mfcma_error *error) {
    if (status != MFCMA_OK && error) {
        const mfcma_error inner = *error;
        mfcma_explain(error, "%s: %s", context, inner.message);
    }
    return status;
}
