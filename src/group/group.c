/* Agreement among ranks, built on the group's one operation. */
#include "group/group.h"
#include "support/error.h"

mfcma_status mfcma_group_sum(mfcma_group *group, double *values, int64_t count,
                             mfcma_error *error) {
    if (group->size > 1 && group->sum(&group->context, values, count) != 0)
        return MFCMA_FAIL(error, MFCMA_ERROR_BACKEND, "communication between the ranks failed");
    return MFCMA_OK;
}

mfcma_status mfcma_group_most(mfcma_group *group, int64_t *count, mfcma_error *error) {
    const int64_t own = *count;
    for (int rank = 0; rank < group->size; rank++) {
        double said = rank == group->rank ? (double)own : 0;
        MFCMA_TRY(mfcma_group_sum(group, &said, 1, error));
        *count = mfcma_max(*count, (int64_t)said);
    }
    return MFCMA_OK;
}

/* Only the speaker's numbers are not zero, so their sum is a broadcast. */
static mfcma_status share_failure(mfcma_group *group, int speaker, mfcma_status status,
                                  mfcma_error *error) {
    mfcma_error heard = {{0}};
    double words[1 + sizeof heard.message] = {0};
    if (group->rank == speaker && status != MFCMA_OK) {
        words[0] = status;
        for (size_t i = 0; error && error->message[i]; i++)
            words[1 + i] = (unsigned char)error->message[i];
    }
    MFCMA_TRY(mfcma_group_sum(group, words, MFCMA_COUNT_OF(words), error));
    if (words[0] == 0)
        return MFCMA_OK;
    for (size_t i = 0; i + 1 < sizeof heard.message; i++)
        heard.message[i] = (char)(unsigned char)words[1 + i];
    return MFCMA_FAIL(error, (mfcma_status)words[0], "rank %d: %s", speaker, heard.message);
}

mfcma_status mfcma_group_agree(mfcma_group *group, mfcma_status status, mfcma_error *error) {
    if (group->size <= 1)
        return status;
    double failures = status != MFCMA_OK;
    MFCMA_TRY(mfcma_group_sum(group, &failures, 1, error));
    for (int speaker = 0; failures > 0 && speaker < group->size; speaker++)
        MFCMA_TRY(share_failure(group, speaker, status, error));
    return status;
}
