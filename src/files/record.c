#include "files/record.h"

#include <errno.h>
#include <limits.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "files/atomic_file.h"
#include "support/error.h"
#include "support/memory.h"
#include "support/numbers.h"

static bool open_file(mfcma_record *record) {
    record->is_plain = access(record->path, F_OK) != 0 || mfcma_is_plain_file(record->path);
    FILE *file = fopen(record->path, record->is_plain ? "a+e" : "ae");
    if (!file)
        return false;
    if (record->file)
        fclose(record->file);
    record->file = file;
    record->length = record->is_plain && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : 0;
    return true;
}

bool mfcma_read_record_line(mfcma_record *record, int64_t *offset) {
    if (*offset >= record->length ||
        (ftell(record->file) != *offset && fseek(record->file, *offset, SEEK_SET) != 0))
        return false;
    const ssize_t length = getline(&record->line, &record->line_room, record->file);
    *offset += length > 0 ? length : 0;
    return length > 0;
}

mfcma_status mfcma_open_record(mfcma_record *record, const char *path, mfcma_error *error) {
    record->path = mfcma_absolute_path(path);
    if (!record->path)
        return MFCMA_NO_MEMORY(error, "the record's path");
    if (!open_file(record))
        return MFCMA_BAD_INPUT(error, "cannot write %s: %s", path, strerror(errno));
    int64_t offset = 0;
    if (mfcma_read_record_line(record, &offset) &&
        !mfcma_parse_record_header(record->line, &record->shape))
        return MFCMA_BAD_INPUT(error,
                               "%.300s doesn't begin with a record's header, with its columns as "
                               "written and commas between them; name another file",
                               path);
    return MFCMA_OK;
}

void mfcma_close_record(mfcma_record *record) {
    if (record->file)
        fclose(record->file);
    mfcma_free(record->path);
    if (record->line)
        free(record->line);
}

typedef struct copy {
    mfcma_record *record;
    mfcma_record_shape shape;
    int64_t offset;
} copy;

static mfcma_status copy_tail(FILE *file, void *context, mfcma_error *error) {
    copy *job = context;
    mfcma_write_record_header(file, job->shape);
    for (int64_t start = job->offset; mfcma_read_record_line(job->record, &job->offset);
         start = job->offset)
        fwrite(job->record->line, 1, (size_t)(job->offset - start), file);
    return MFCMA_OK;
}

mfcma_status mfcma_cut_record(mfcma_record *record, int64_t offset, char *kept, size_t size,
                              mfcma_error *error) {
    int64_t end = offset;
    if (!record->is_plain || !mfcma_read_record_line(record, &end))
        return MFCMA_OK;
    if (record->line[end - offset - 1] == '\n') {
        char name[PATH_MAX + 24];
        mfcma_name_old_file(record->path, name, sizeof name);
        MFCMA_TRY(
            mfcma_write_atomically(name, copy_tail, &(copy){record, record->shape, offset}, error));
        mfcma_format(kept, size, "%s", basename(name));
    }
    if (ftruncate(fileno(record->file), offset) != 0)
        return MFCMA_FAIL(error, MFCMA_ERROR_IO, "cannot shorten %.300s: %s", record->path,
                          strerror(errno));
    record->length = offset;
    return MFCMA_OK;
}

/* An editor may have taken the last line's end away. */
static void move_to_end(mfcma_record *record) {
    if (!record->is_plain || (__fwriting(record->file) && record->length > 0))
        return;
    const bool lacks_end =
        record->length > 0 && fseek(record->file, -1, SEEK_END) == 0 && fgetc(record->file) != '\n';
    fseek(record->file, 0, SEEK_END);
    if (lacks_end)
        fputc('\n', record->file);
}

void mfcma_append_row(mfcma_record *record, mfcma_record_shape shape, const mfcma_record_row *row) {
    FILE *file = record->file;
    if (!file)
        return;
    move_to_end(record);
    if (record->shape.n == 0)
        mfcma_write_record_header(file, shape);
    mfcma_write_record_row(file, shape, row);
    if (fflush(file) == 0 && !ferror(file)) {
        record->shape = shape;
        record->length = record->is_plain ? ftell(file) : 0;
        return;
    }
    record->failure = errno ? errno : EIO;
    __fpurge(file);
    clearerr(file);
    if (record->is_plain && ftruncate(fileno(file), record->length) != 0) /* leaves no half row */
        record->failure = errno;
}

static mfcma_status copy_wider(FILE *file, void *context, mfcma_error *error) {
    copy *job = context;
    mfcma_record *record = job->record;
    mfcma_record_row row = {.x = mfcma_allocate(job->shape.n, sizeof(double))};
    if (!row.x)
        return MFCMA_NO_MEMORY(error, "a row");
    mfcma_write_record_header(file, job->shape);
    while (mfcma_read_record_line(record, &job->offset))
        if (mfcma_parse_record_row(record->line, record->shape, &row))
            mfcma_write_record_row(file, job->shape, &row);
    mfcma_free(row.x);
    return MFCMA_OK;
}

static int64_t columns_of(mfcma_record_shape shape) {
    return shape.inequalities + shape.equalities + shape.residuals + shape.n;
}

/* A pipe gets a second header. */
void mfcma_widen_record(mfcma_record *record, mfcma_record_shape shape) {
    if (record->shape.n == 0 || columns_of(shape) <= columns_of(record->shape))
        return;
    if (!record->is_plain)
        record->shape.n = 0;
    else if (mfcma_write_atomically(record->path, copy_wider, &(copy){record, shape}, NULL) ==
                 MFCMA_OK &&
             open_file(record))
        record->shape = shape;
    else
        record->failure = errno ? errno : EIO;
}

mfcma_status mfcma_report_record(mfcma_record *record, mfcma_error *error) {
    const int failure = record->failure;
    record->failure = 0;
    return failure == 0 ? MFCMA_OK
                        : MFCMA_FAIL(error, MFCMA_ERROR_IO, "cannot write the record %.300s: %s",
                                     record->path, strerror(failure));
}

void mfcma_sync_record(const mfcma_record *record) {
    if (record->is_plain)
        fdatasync(fileno(record->file));
}
