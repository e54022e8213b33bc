/* Making a solver, new or from a checkpoint. */
#include "run/solver.h"

#include "group/group.h"
#include "run/checkpoint.h"
#include "support/error.h"

const char *mfcma_version(void) {
    return MFCMA_VERSION;
}

/* Rank 0's seed, in halves that doubles hold exactly. */
static mfcma_status choose_seed(mfcma_solver *solver, const mfcma_options *options,
                                mfcma_error *error) {
    const mfcma_value *given = &options->value[MFCMA_OPTION_SEED];
    const uint64_t seed = solver->group.rank != 0 ? 0
                          : given->given          ? given->whole
                                                  : mfcma_random_seed();
    double halves[2] = {(double)(seed >> 32), (double)(seed & UINT32_MAX)};
    MFCMA_TRY(mfcma_group_sum(&solver->group, halves, 2, error));
    solver->settings.setup.seed = (uint64_t)halves[0] << 32 | (uint64_t)halves[1];
    return MFCMA_OK;
}

static mfcma_status make_first_search(mfcma_solver *solver, bool is_restored, mfcma_error *error) {
    mfcma_settings *settings = &solver->settings;
    const int64_t population = solver->schedule.population;
    MFCMA_TRY(mfcma_check_domain(&solver->domain, settings, error));
    if (population < solver->group.size)
        return MFCMA_BAD_INPUT(error, "population %lld is too small for %d ranks",
                               (long long)population, solver->group.size);
    MFCMA_TRY(mfcma_pool_create(settings->threads, &settings->hardware.pool, error));
    MFCMA_TRY(settings->method->check(&settings->setup, error));
    return mfcma_make_first_search(solver, is_restored, error);
}

static mfcma_status begin(mfcma_solver *solver, int64_t n, const mfcma_options *options,
                          mfcma_error *error) {
    mfcma_settings *settings = &solver->settings;
    MFCMA_TRY(mfcma_define_run(n, options, settings, error));
    MFCMA_TRY(mfcma_place_new_run(options, settings, error));
    solver->schedule.population = settings->setup.population;
    MFCMA_TRY(mfcma_load_domain(options, settings, &solver->domain, error));
    MFCMA_TRY(make_first_search(solver, false, error));
    solver->referee = mfcma_new_referee(settings->setup.noise, settings->method->is_verbatim);
    if (settings->method->starts_once)
        mfcma_forget_start(&solver->domain);
    if (settings->limits.evaluations < (double)settings->setup.population &&
        settings->setup.free_variables > 0)
        return MFCMA_BAD_INPUT(
            error,
            "max-evals (%.0f) is less than one population (%lld); raise it, or lower population",
            settings->limits.evaluations, (long long)settings->setup.population);
    return MFCMA_OK;
}

static mfcma_status resume_from(mfcma_solver *solver, mfcma_stream *stream, int64_t n,
                                const mfcma_options *options, mfcma_error *error) {
    mfcma_settings *settings = &solver->settings;
    mfcma_sections sections;
    mfcma_older_answer older;
    MFCMA_TRY(mfcma_transfer_header(solver, &sections, &older, stream, error));
    MFCMA_TRY(mfcma_reconcile_run(n, options, settings, error));
    MFCMA_TRY(mfcma_check_run(settings, error));
    MFCMA_TRY(mfcma_choose_hardware(options, solver->schedule.population, settings, error));
    MFCMA_TRY(mfcma_transfer_domain(solver, stream, error));
    MFCMA_TRY(mfcma_check_same_box(options, settings->setup.n, &solver->domain, error));
    MFCMA_TRY(mfcma_transfer_earlier_points(solver, sections, stream, error));
    MFCMA_TRY(make_first_search(solver, sections.search, error));
    if (sections.search)
        MFCMA_TRY(mfcma_transfer_search(solver->search, &solver->ledger, stream, error));
    if (stream->version < 5)
        MFCMA_TRY(mfcma_migrate_run(solver, older, stream->version, error));
    settings->may_leave_lean &=
        !mfcma_given(options, MFCMA_OPTION_METHOD) && !settings->has_no_batch;
    return fgetc(stream->file) == EOF
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "it is damaged: there are bytes after its end");
}

static mfcma_status resume(mfcma_solver *solver, int64_t n, const mfcma_options *options,
                           mfcma_error *error) {
    const char *path = mfcma_resumed_path(options);
    mfcma_stream stream;
    mfcma_status status = mfcma_stream_open(&stream, path, error);
    if (status == MFCMA_OK) {
        status = resume_from(solver, &stream, n, options, error);
        fclose(stream.file);
    }
    return mfcma_in_context(mfcma_in_context(status, path, error), "cannot resume", error);
}

/* Everything that one rank does alone. The files come last: a refused run leaves the old ones. */
static mfcma_status set_up(mfcma_solver *solver, int64_t n, const mfcma_options *options,
                           mfcma_error *error) {
    const char *resumed = mfcma_resumed_path(options);
    solver->progress =
        (mfcma_progress){.generation_best_f = NAN, .median_f = NAN, .seconds_left = NAN};
    MFCMA_TRY(mfcma_check_files(solver, options, error));
    MFCMA_TRY((resumed ? resume : begin)(solver, n, options, error));
    MFCMA_TRY(mfcma_open_files(solver, options, resumed, error));
    solver->is_resumed = resumed != NULL;
    solver->outage_seconds = NAN;
    solver->clock_origin = mfcma_now() - solver->progress.seconds;
    mfcma_plan_first_checkpoint(solver);
    mfcma_apply_limits(solver, options);
    if (solver->recording.record.file)
        mfcma_warn_of_huge_record(solver);
    return MFCMA_OK;
}

mfcma_status mfcma_create_in_group(const mfcma_group *group, int64_t n,
                                   const mfcma_options *options, mfcma_solver **created,
                                   mfcma_error *error) {
    static const mfcma_options defaults;
    if (!created || !group || group->rank < 0 || group->rank >= group->size ||
        group->rank_in_node < 0 || group->ranks_in_node < 1)
        return MFCMA_BAD_INPUT(
            error, "the place for the solver is NULL, or the group's ranks are out of range");
    *created = NULL;
    mfcma_group ranks = *group;
    mfcma_solver *solver = mfcma_allocate(1, sizeof *solver);
    mfcma_status status =
        mfcma_group_agree(&ranks, solver ? MFCMA_OK : MFCMA_NO_MEMORY(error, "the solver"), error);
    if (solver && status == MFCMA_OK) {
        solver->group = ranks;
        solver->settings.group = &solver->group;
        options = options ? options : &defaults;
        status = choose_seed(solver, options, error);
        if (status == MFCMA_OK)
            status = mfcma_group_agree(&ranks, set_up(solver, n, options, error), error);
        if (status == MFCMA_OK)
            status = mfcma_agree_on_batch_size(solver, error);
        if (status == MFCMA_OK && solver->is_resumed && solver->recording.record.file)
            status = mfcma_in_context(mfcma_replay_record(solver, error),
                                      "cannot continue the record", error);
    }
    if (status == MFCMA_OK)
        *created = solver;
    else
        mfcma_destroy(solver);
    return status;
}

mfcma_status mfcma_create(int64_t n, const mfcma_options *options, mfcma_solver **solver,
                          mfcma_error *error) {
    const mfcma_group alone = {.size = 1, .ranks_in_node = 1};
    return mfcma_create_in_group(&alone, n, options, solver, error);
}

void mfcma_destroy(mfcma_solver *solver) {
    if (!solver)
        return;
    mfcma_log_close(&solver->log);
    mfcma_end_recording(solver);
    mfcma_search_destroy(solver->search);
    mfcma_arena_free(&solver->ledger.arena);
    mfcma_arena_free(&solver->recheck.ledger.arena);
    mfcma_free(solver->earlier_best);
    mfcma_free(solver->kept_residuals);
    mfcma_pool_destroy(solver->settings.hardware.pool);
    mfcma_free_domain(&solver->domain);
    mfcma_free(solver->checkpoint_path);
    mfcma_free(solver);
}

void mfcma_set_monitor(mfcma_solver *solver, mfcma_monitor monitor, void *user) {
    if (solver) {
        solver->monitor = monitor;
        solver->monitor_user = user;
    }
}

void mfcma_interrupt(mfcma_solver *solver) {
    if (solver)
        atomic_store(&solver->interrupted, true);
}
