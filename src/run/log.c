#include "run/log.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/error.h"
#include "support/numbers.h"

enum { LONGEST_ROW = 512 };

static const char header[] = "generation,evaluations,seconds,best_f,generation_best_f,median_f,"
                             "sigma,min_scale,max_scale,population,restarts,non_finite";

/* The length of the header and the whole rows up to the generation, or -1 for another file. */
static long length_to_keep(FILE *file, int64_t last_generation) {
    char row[LONGEST_ROW];
    if (!fgets(row, sizeof row, file))
        return 0;
    if (strncmp(row, header, strlen(row) < strlen(header) ? strlen(row) : strlen(header)) != 0)
        return -1;
    if (!strchr(row, '\n') || last_generation == 0)
        return 0;
    long length = ftell(file);
    while (fgets(row, sizeof row, file) && strchr(row, '\n') &&
           strtoll(row, NULL, 10) <= last_generation)
        length = ftell(file);
    return length;
}

static mfcma_status failed_to_write(mfcma_error *error) {
    return MFCMA_FAIL(error, MFCMA_ERROR_IO, "cannot write the log: %s", strerror(errno));
}

mfcma_status mfcma_log_open(mfcma_log *log, const char *path, int64_t last_generation,
                            mfcma_error *error) {
    struct stat facts;
    const bool continuing =
        last_generation >= 0 && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
    log->file = fopen(path, continuing ? "r+e" : "we");
    if (!log->file)
        return MFCMA_BAD_INPUT(error, "log: cannot write %s: %s", path, strerror(errno));
    const long length = continuing ? length_to_keep(log->file, last_generation) : 0;
    if (length < 0)
        return MFCMA_BAD_INPUT(
            error, "log: %s is not an mfcma log, so the resumed run cannot continue it", path);
    if (continuing &&
        (fseek(log->file, length, SEEK_SET) != 0 || ftruncate(fileno(log->file), length) != 0))
        return failed_to_write(error);
    log->header_is_open = length == 0;
    if ((length == 0 && fputs(header, log->file) < 0) || fflush(log->file) != 0)
        return MFCMA_BAD_INPUT(error, "log: cannot write %s: %s", path, strerror(errno));
    return MFCMA_OK;
}

mfcma_status mfcma_log_write(mfcma_log *log, const mfcma_progress *p, mfcma_error *error) {
    if (!log->file)
        return MFCMA_OK;
    const bool constrained = p->inequalities + p->equalities > 0;
    char row[LONGEST_ROW], violation[32] = "";
    if (log->header_is_open && fputs(constrained ? ",violation\n" : "\n", log->file) < 0)
        return failed_to_write(error);
    log->header_is_open = false;
    if (constrained)
        mfcma_format(violation, sizeof violation, ",%.9g", p->violation);
    mfcma_format(row, sizeof row,
                 "%lld,%lld,%.6f,%.17g,%.17g,%.17g,%.17g,%.9g,%.9g,%lld,%lld,%lld%s\n",
                 (long long)p->generations, (long long)p->evaluations, p->seconds, p->best_f,
                 p->generation_best_f, p->median_f, p->sigma, p->min_scale, p->max_scale,
                 (long long)p->population, (long long)p->restarts,
                 (long long)p->non_finite_evaluations, violation);
    if (fputs(row, log->file) < 0)
        return failed_to_write(error);
    if (p->seconds < log->next_flush)
        return MFCMA_OK;
    log->next_flush = p->seconds + 1;
    return mfcma_log_flush(log, error);
}

mfcma_status mfcma_log_flush(mfcma_log *log, mfcma_error *error) {
    return log->file && fflush(log->file) != 0 ? failed_to_write(error) : MFCMA_OK;
}

void mfcma_log_close(mfcma_log *log) {
    if (log->file && log->header_is_open)
        fputc('\n', log->file);
    if (log->file)
        fclose(log->file);
}
