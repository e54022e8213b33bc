/* The first byte chooses the dimension; the rest is the file. */
#include <stdlib.h>
#include <string.h>

#include "files/vector_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0)
        return 0;
    const int64_t n = 1 + data[0] % 8;
    double *values = malloc((size_t)n * sizeof *values);
    mfcma_error error = {{0}};
    if (mfcma_parse_vector((const char *)data + 1, size - 1, n, values, &error) != MFCMA_OK &&
        !*error.message)
        abort();
    free(values);
    return 0;
}
