#include "run/checkpoint.h"

#include <string.h>

#include "config/tables.h"
#include "files/atomic_file.h"
#include "support/numbers.h"

enum { NAME_SIZE = 16 };

static const char signature[8] = {'\x89', 'M', 'F', 'C', 'M', 'A', '\r', '\n'};

static mfcma_status transfer_version(mfcma_stream *stream, mfcma_error *error) {
    char found[sizeof signature];
    stream->version = MFCMA_FORMAT_VERSION;
    memcpy(found, signature, sizeof found);
    mfcma_stream_bytes(stream, found, sizeof found);
    if (stream->reading && (stream->failed || memcmp(found, signature, sizeof found) != 0))
        return MFCMA_BAD_INPUT(error, "it is not an mfcma checkpoint");
    mfcma_stream_integer(stream, &stream->version, 1, INT64_MAX);
    if (stream->version > MFCMA_FORMAT_VERSION)
        return MFCMA_BAD_INPUT(
            error, "it has format version %lld, and this release reads up to %d; upgrade mfcma",
            (long long)stream->version, MFCMA_FORMAT_VERSION);
    return MFCMA_OK;
}

static void transfer_text(mfcma_stream *stream, char *text, size_t size) {
    mfcma_stream_bytes(stream, text, size);
    text[size - 1] = '\0';
}

static void transfer_method(mfcma_stream *stream, mfcma_settings *settings) {
    char method[NAME_SIZE] = "", step_rule[NAME_SIZE] = "";
    bool single_precision = settings->setup.precision == 32;
    if (!stream->reading) {
        mfcma_format(method, sizeof method, "%s", settings->method->name);
        mfcma_format(step_rule, sizeof step_rule, "%s", settings->step_rule->name);
    }
    transfer_text(stream, method, sizeof method);
    transfer_text(stream, step_rule, sizeof step_rule);
    mfcma_stream_flag(stream, &single_precision);
    settings->method = mfcma_find_method(method);
    settings->step_rule = mfcma_rule_for(settings->method, mfcma_find_step_rule(step_rule));
    settings->setup.precision = single_precision ? 32 : 64;
    stream->out_of_range |= !settings->method || !settings->step_rule;
}

static void transfer_settings(mfcma_stream *stream, mfcma_settings *settings) {
    mfcma_stream_integer(stream, &settings->setup.n, 1, MFCMA_MAX_DIMENSION);
    transfer_method(stream, settings);
    mfcma_stream_bytes(stream, &settings->setup.seed, sizeof settings->setup.seed);
    mfcma_stream_integer(stream, &settings->setup.population, 2, MFCMA_MAX_POPULATION);
    mfcma_stream_integer(stream, &settings->setup.window,
                         settings->method && settings->method->has_window, MFCMA_MAX_WINDOW);
    mfcma_stream_real(stream, &settings->setup.ppmf_threshold, 0.001, 0.999);
    mfcma_stream_real(stream, &settings->setup.ppmf_damping, 0.01, 1e6);
    mfcma_stream_flag(stream, &settings->setup.paper_constants);
    mfcma_stream_flag(stream, &settings->limits.auto_stop);
    mfcma_stream_flag(stream, &settings->setup.bounded);
    transfer_text(stream, settings->hints.identity, sizeof settings->hints.identity);
    mfcma_stream_real(stream, &settings->hints.start_radius, 0, 1e30);
    mfcma_stream_real(stream, &settings->hints.sigma, 0, 1e30);
    mfcma_stream_real(stream, &settings->limits.target, -INFINITY, INFINITY);
    mfcma_stream_real(stream, &settings->limits.evaluations, 0, INFINITY);
    mfcma_stream_real(stream, &settings->limits.generations, 0, INFINITY);
    mfcma_stream_real(stream, &settings->limits.seconds, 0, INFINITY);
    mfcma_stream_real(stream, &settings->limits.restarts, -1, INFINITY);
}

static void transfer_since_version_3(mfcma_stream *stream, mfcma_solver *solver,
                                     mfcma_older_answer *older) {
    mfcma_setup *setup = &solver->settings.setup;
    mfcma_stream_flag(stream, &solver->settings.plans_for_budget);
    mfcma_stream_flag(stream, &setup->linear_decay);
    MFCMA_STREAM_NUMBER(stream, setup->draws, 0, MFCMA_DRAWS_COUNT - 1);
    mfcma_stream_integer(stream, &solver->settings.wanted_batch_size, MFCMA_FITTING_BATCHES,
                         MFCMA_LARGEST_COUNT);
    MFCMA_STREAM_NUMBER(stream, setup->noise, MFCMA_NOISE_UNKNOWN, MFCMA_NOISE_MATTERS);
    mfcma_stream_real(stream, &setup->reach, 0, 1e30);
    if (stream->version == 3) {
        mfcma_stream_flag(stream, &older->is_noisy);
        mfcma_stream_real(stream, &older->f, -INFINITY, INFINITY);
    }
    mfcma_stream_flag(stream, &solver->settings.maximize);
    mfcma_stream_real(stream, &solver->settings.limits.ftol, 0, INFINITY);
    mfcma_stream_real(stream, &solver->settings.limits.xtol, 0, INFINITY);
    mfcma_stream_integer(stream, &setup->inequalities, 0, MFCMA_MAX_DIMENSION);
    mfcma_stream_integer(stream, &setup->equalities, 0, MFCMA_MAX_DIMENSION);
    mfcma_stream_real(stream, &setup->equality_tolerance, 0, INFINITY);
    if (stream->version == 3)
        mfcma_stream_real(stream, &older->violation, 0, INFINITY);
}

static void transfer_progress(mfcma_stream *stream, mfcma_progress *progress,
                              mfcma_schedule *schedule) {
    mfcma_stream_integer(stream, &schedule->population, 2, MFCMA_MAX_POPULATION);
    mfcma_stream_integer(stream, &progress->generations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &progress->evaluations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &progress->non_finite_evaluations, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_integer(stream, &schedule->restarts, 0, MFCMA_LARGEST_COUNT);
    mfcma_stream_real(stream, &progress->best_f, -INFINITY, INFINITY);
    mfcma_stream_bytes(stream, &progress->generation_best_f, sizeof(double));
    mfcma_stream_bytes(stream, &progress->median_f, sizeof(double));
    mfcma_stream_real(stream, &progress->seconds, 0, MFCMA_LARGEST_FINITE);
    MFCMA_STREAM_NUMBER(stream, progress->stop, 0, MFCMA_STOP_INFEASIBLE);
}

static bool is_consistent(const mfcma_solver *solver, mfcma_sections sections,
                          const mfcma_older_answer *older, int64_t version) {
    const mfcma_schedule *schedule = &solver->schedule;
    const bool needs_earlier_points = !sections.search || older->is_earlier;
    return solver->settings.method && (sections.earlier_points || !needs_earlier_points) &&
           (mfcma_is_lean(&solver->settings)
                ? version >= 4 && schedule->restarts == 0 && !sections.earlier_points
                : !solver->settings.may_leave_lean) &&
           schedule->population % solver->settings.setup.population == 0 &&
           schedule->stream_offset % MFCMA_NORMALS_ALIGNMENT == 0;
}

mfcma_status mfcma_transfer_header(mfcma_solver *solver, mfcma_sections *sections,
                                   mfcma_older_answer *older, mfcma_stream *stream,
                                   mfcma_error *error) {
    MFCMA_TRY(transfer_version(stream, error));
    transfer_settings(stream, &solver->settings);
    transfer_progress(stream, &solver->progress, &solver->schedule);
    *older = (mfcma_older_answer){solver->progress.best_f};
    *sections = (mfcma_sections){solver->earlier_best ||
                                     (stream->version == 4 && solver->schedule.restarts > 0),
                                 solver->search || stream->reading};
    if (stream->version >= 3)
        transfer_since_version_3(stream, solver, older);
    if (stream->version >= 4) {
        mfcma_transfer_schedule(&solver->schedule, stream);
        if (stream->version == 4)
            *older = mfcma_read_answer_of_version_4(stream);
        mfcma_stream_flag(stream, &solver->has_met_constraints);
        mfcma_stream_flag(stream, &sections->search);
    }
    if (stream->version >= 5) {
        mfcma_stream_flag(stream, &sections->earlier_points);
        mfcma_stream_flag(stream, &solver->settings.may_leave_lean);
        mfcma_stream_integer(stream, &solver->settings.setup.residuals, 0, MFCMA_MAX_RESIDUALS);
        mfcma_stream_flag(stream, &solver->settings.setup.has_no_model);
        mfcma_transfer_referee(&solver->referee, solver->settings.setup.n, stream);
    } else { /* it fitted in memory without one */
        solver->settings.setup.has_no_model = mfcma_constraint_count(&solver->settings.setup) > 0;
    }
    stream->out_of_range |= !is_consistent(solver, *sections, older, stream->version);
    MFCMA_TRY(mfcma_stream_seal(stream, error));
    /* This refuses a short file before anything is allocated. */
    const mfcma_setup *setup = &solver->settings.setup;
    const int64_t least_size = (mfcma_is_lean(&solver->settings) ? 2 : 16) * setup->n +
                               8 * setup->residuals +
                               (sections->search ? 16 * mfcma_constraint_count(setup) : 0);
    if (stream->reading && stream->size < least_size)
        return MFCMA_BAD_INPUT(error, "it is truncated");
    return MFCMA_OK;
}

mfcma_status mfcma_transfer_domain(mfcma_solver *solver, mfcma_stream *stream, mfcma_error *error) {
    const int fields = stream->version >= 3 ? MFCMA_FIELD_COUNT : MFCMA_INTEGER_FIELD;
    for (int which = 0; which < fields; which++) {
        mfcma_field *field = &solver->domain.field[which];
        bool varies = field->values != NULL;
        mfcma_stream_flag(stream, &field->given);
        mfcma_stream_flag(stream, &varies);
        mfcma_stream_real(stream, &field->everywhere, -INFINITY, INFINITY);
        if (!varies)
            continue;
        if (stream->reading)
            field->values = mfcma_allocate(solver->settings.setup.n, sizeof(double));
        if (!field->values)
            return MFCMA_NO_MEMORY(error, mfcma_option_at(mfcma_option_of_field(which))->name);
        mfcma_stream_bytes(stream, field->values,
                           (size_t)solver->settings.setup.n * sizeof(double));
    }
    return mfcma_stream_seal(stream, error);
}

static mfcma_status transfer_kept_residuals(mfcma_solver *solver, mfcma_stream *stream,
                                            mfcma_error *error) {
    const int64_t m = solver->settings.setup.residuals;
    if (m == 0)
        return MFCMA_OK;
    if (stream->reading)
        MFCMA_TRY(mfcma_hold_residuals(solver, m, error));
    mfcma_stream_bytes(stream, solver->kept_residuals,
                       (size_t)(MFCMA_KEPT_POINTS * m) * sizeof(double));
    return mfcma_stream_seal(stream, error);
}

mfcma_status mfcma_transfer_earlier_points(mfcma_solver *solver, mfcma_sections sections,
                                           mfcma_stream *stream, mfcma_error *error) {
    MFCMA_TRY(transfer_kept_residuals(solver, stream, error));
    if (!sections.earlier_points)
        return MFCMA_OK;
    MFCMA_TRY(mfcma_hold_earlier_points(solver, error));
    mfcma_stream_finite(stream, solver->earlier_best, solver->settings.setup.n, 64);
    mfcma_stream_finite(stream, solver->earlier_mean, solver->settings.setup.n, 64);
    mfcma_stream_finite(stream, solver->earlier_deviation, solver->settings.setup.n, 64);
    return mfcma_stream_seal(stream, error);
}

static mfcma_status write_checkpoint(FILE *file, void *context, mfcma_error *error) {
    mfcma_solver *solver = context;
    mfcma_stream stream;
    mfcma_stream_start(&stream, file, false);
    mfcma_sections sections;
    mfcma_older_answer unused;
    MFCMA_TRY(mfcma_transfer_header(solver, &sections, &unused, &stream, error));
    MFCMA_TRY(mfcma_transfer_domain(solver, &stream, error));
    MFCMA_TRY(mfcma_transfer_earlier_points(solver, sections, &stream, error));
    return sections.search ? mfcma_transfer_search(solver->search, &solver->ledger, &stream, error)
                           : MFCMA_OK;
}

mfcma_status mfcma_save(mfcma_solver *solver, const char *path, mfcma_error *error) {
    MFCMA_TRY(mfcma_check_usable(solver, error));
    if (!path)
        return MFCMA_BAD_INPUT(error, "the checkpoint's path is NULL");
    /* The log and the record must never be behind a checkpoint, or a resumed run would leave a gap
     * in them. Their failure is no reason to lose the checkpoint too. */
    mfcma_sync_record(&solver->recording.record);
    const mfcma_status logged = mfcma_log_flush(&solver->log, error);
    MFCMA_TRY(mfcma_write_atomically(path, write_checkpoint, solver, error));
    return logged;
}
