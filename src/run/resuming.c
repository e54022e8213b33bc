/* What the options' files say before a run is made: where it resumes, and its dimension. */
#include <errno.h>
#include <unistd.h>

#include "files/vector_file.h"
#include "run/checkpoint.h"

const char *mfcma_resumed_path(const mfcma_options *options) {
    const char *path = mfcma_text_of(options, MFCMA_OPTION_RESUME);
    if (mfcma_number_or(options, MFCMA_OPTION_RESUME_IF_PRESENT, 0) == 0)
        return path;
    path = path ? path : mfcma_text_of(options, MFCMA_OPTION_CHECKPOINT);
    return path && access(path, F_OK) != 0 && errno == ENOENT ? NULL : path;
}

static mfcma_status dimension_of_checkpoint(const char *path, int64_t *n, mfcma_error *error) {
    mfcma_solver header = {0};
    mfcma_stream stream;
    MFCMA_TRY(mfcma_stream_open(&stream, path, error));
    mfcma_sections sections;
    mfcma_older_answer older;
    const mfcma_status status = mfcma_transfer_header(&header, &sections, &older, &stream, error);
    fclose(stream.file);
    *n = header.settings.setup.n;
    return status;
}

mfcma_status mfcma_options_dimension(const mfcma_options *options, int64_t *n, mfcma_error *error) {
    if (!options || !n)
        return MFCMA_BAD_INPUT(error, "the options, or the place for the dimension, are NULL");
    const char *path = mfcma_resumed_path(options);
    if (path)
        return mfcma_in_context(
            mfcma_in_context(dimension_of_checkpoint(path, n, error), path, error), "cannot resume",
            error);
    mfcma_error doubt = {{0}};
    *n = 0;
    for (int field = 0; field < MFCMA_FIELD_COUNT && *n == 0; field++) {
        const mfcma_value *value = &options->value[mfcma_option_of_field(field)];
        *n = value->count;
        if (!value->text)
            continue;
        MFCMA_TRY(mfcma_in_context(mfcma_count_vector(value->text, n, error),
                                   mfcma_option_at(mfcma_option_of_field(field))->name, error));
        doubt = error && *error->message ? *error : doubt;
    }
    return MFCMA_FAIL(error, MFCMA_OK, "%s", *n == 0 ? doubt.message : "");
}
