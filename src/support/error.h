#ifndef MFCMA_SUPPORT_ERROR_H
#define MFCMA_SUPPORT_ERROR_H

#include "mfcma/mfcma.h"

/* Writes the message, as one printable line, if there is somewhere to write it. */
__attribute__((format(printf, 2, 3))) void mfcma_explain(mfcma_error *error, const char *format,
                                                         ...);

/* A macro, so that static analysis sees which status comes back. */
#define MFCMA_FAIL(error, status, ...) (mfcma_explain(error, __VA_ARGS__), status)
#define MFCMA_BAD_INPUT(error, ...) MFCMA_FAIL(error, MFCMA_ERROR_INPUT, __VA_ARGS__)
#define MFCMA_NO_MEMORY(error, what)                                                               \
    MFCMA_FAIL(error, MFCMA_ERROR_MEMORY, "out of memory while allocating %s", what)

#define MFCMA_TRY(call)                                                                            \
    do {                                                                                           \
        const mfcma_status tried_status = (call);                                                  \
        if (tried_status != MFCMA_OK)                                                              \
            return tried_status;                                                                   \
    } while (0)

/* Puts "context: " before the message of a failed status, which it returns. */
mfcma_status mfcma_in_context(mfcma_status status, const char *context, mfcma_error *error);

#endif
