#include "support/spelling.h"

#include <string.h>

#include "support/basics.h"

enum { LONGEST = 63 };

/* Levenshtein's, with a substitution as dear as two edits: "popsize" is then near "population". */
int mfcma_spelling_distance(const char *typed, const char *known) {
    const size_t length = strnlen(known, LONGEST), typed_length = strnlen(typed, LONGEST + 1);
    int64_t row[LONGEST + 1];
    for (size_t j = 0; j <= length; j++)
        row[j] = (int64_t)j;
    for (size_t i = 0; i < typed_length; i++) {
        const int letter = typed[i] == '_' ? '-' : typed[i];
        int64_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const int64_t above = row[j];
            row[j] = letter == known[j - 1] ? diagonal : 1 + mfcma_min(above, row[j - 1]);
            diagonal = above;
        }
    }
    const int share_that_differs =
        (int)(1000 * row[length] / mfcma_max(1, (int64_t)(length + typed_length)));
    return strncmp(typed, known, 3) == 0 ? (share_that_differs + 1) / 2 : share_that_differs;
}
