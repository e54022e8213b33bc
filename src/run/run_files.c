/* The files that a run writes as it goes: its checkpoint, its log and its record. */
#include <limits.h>

#include "files/atomic_file.h"
#include "run/solver.h"
#include "support/numbers.h"

static mfcma_status check_apart(const mfcma_options *options, mfcma_error *error) {
    const mfcma_option files[] = {MFCMA_OPTION_LOG, MFCMA_OPTION_RECORD, MFCMA_OPTION_CHECKPOINT,
                                  MFCMA_OPTION_RESUME};
    for (int a = 0; a < 2; a++)
        for (int b = a + 1; b < MFCMA_COUNT_OF(files); b++)
            if (mfcma_same_file(mfcma_text_of(options, files[a]), mfcma_text_of(options, files[b])))
                return MFCMA_BAD_INPUT(
                    error, "%s and the %s are the same file, %s", mfcma_option_at(files[a])->name,
                    b == 1 ? "record" : "checkpoint", mfcma_text_of(options, files[a]));
    return MFCMA_OK;
}

mfcma_status mfcma_check_files(mfcma_solver *solver, const mfcma_options *options,
                               mfcma_error *error) {
    const char *checkpoint = mfcma_text_of(options, MFCMA_OPTION_CHECKPOINT),
               *record = mfcma_text_of(options, MFCMA_OPTION_RECORD);
    solver->checkpoint_seconds = mfcma_number_or(options, MFCMA_OPTION_CHECKPOINT_SECONDS, NAN);
    MFCMA_TRY(check_apart(options, error));
    if (mfcma_number_or(options, MFCMA_OPTION_RESUME_IF_PRESENT, 0) != 0 && !checkpoint &&
        !mfcma_given(options, MFCMA_OPTION_RESUME))
        return MFCMA_BAD_INPUT(error, "resume-if-present needs a file: give checkpoint or resume");
    if (record && solver->group.rank == 0)
        MFCMA_TRY(mfcma_in_context(mfcma_check_writable(record, error), "record", error));
    if (!checkpoint)
        return MFCMA_OK;
    solver->checkpoint_path = mfcma_absolute_path(checkpoint);
    if (!solver->checkpoint_path)
        return MFCMA_NO_MEMORY(error, "the checkpoint's path");
    return solver->group.rank == 0
               ? mfcma_in_context(mfcma_check_writable(checkpoint, error), "checkpoint", error)
               : MFCMA_OK;
}

static mfcma_status keep_earlier_file(mfcma_solver *solver, const char *path, mfcma_error *error) {
    mfcma_error kept = {{0}};
    if (path)
        MFCMA_TRY(mfcma_set_aside(path, kept.message, sizeof kept.message, error));
    if (*kept.message)
        mfcma_notify(&solver->settings,
                     "%s was there already, and is kept as %s; to continue a run, give resume or "
                     "resume-if-present",
                     path, kept.message);
    return MFCMA_OK;
}

/* Only its own rank knows an evaluation as it ends, so each has a file: runs.csv, runs.1.csv… */
static mfcma_status open_record(mfcma_solver *solver, const char *given, bool resumes,
                                mfcma_error *error) {
    char numbered[PATH_MAX + 16];
    const char *ending = strrchr(basename(given), '.');
    ending = ending ? ending : given + strlen(given);
    mfcma_format(numbered, sizeof numbered, "%.*s.%d%s", (int)(ending - given), given,
                 solver->group.rank, ending);
    const char *path = solver->group.rank == 0 ? given : numbered;
    if (!resumes)
        MFCMA_TRY(keep_earlier_file(solver, path, error));
    solver->recording.wants_checkpoint = !resumes;
    return mfcma_in_context(mfcma_open_record(&solver->recording.record, path, error), "record",
                            error);
}

mfcma_status mfcma_open_files(mfcma_solver *solver, const mfcma_options *options,
                              const char *resumed, mfcma_error *error) {
    const char *checkpoint = mfcma_text_of(options, MFCMA_OPTION_CHECKPOINT),
               *log = mfcma_text_of(options, MFCMA_OPTION_LOG),
               *record = mfcma_text_of(options, MFCMA_OPTION_RECORD);
    if (record)
        MFCMA_TRY(open_record(solver, record, resumed != NULL, error));
    if (solver->group.rank != 0)
        return MFCMA_OK;
    MFCMA_TRY(check_apart(options, error)); /* two names for a new file show only now */
    if (!mfcma_same_file(checkpoint, resumed))
        MFCMA_TRY(keep_earlier_file(solver, checkpoint, error));
    if (!resumed)
        MFCMA_TRY(keep_earlier_file(solver, log, error));
    return log ? mfcma_log_open(&solver->log, log, resumed ? solver->progress.generations : -1,
                                error)
               : MFCMA_OK;
}
