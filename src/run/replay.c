/* A resumed run takes from its record the values that came after its checkpoint. One seed gives one
 * run, so it draws the same points again; each row's x is checked against them. */
#include <limits.h>

#include "files/atomic_file.h"
#include "run/solver.h"
#include "support/fingerprint.h"

typedef struct replay {
    mfcma_solver *solver;
    int64_t offset;         /* of the next row */
    mfcma_record_row row;   /* with room for x */
    uint64_t *fingerprints; /* of each recorded point in this generation; else 0 */
    bool *is_new;           /* its value came from the record */
} replay;

static int64_t next_generation(replay *self) {
    return mfcma_seek_generation(&self->solver->recording.record,
                                 self->solver->progress.generations, &self->offset);
}

/* Leaves the row's values first among the arriving ones. */
static bool read_row(replay *self) {
    mfcma_record *record = &self->solver->recording.record;
    self->row.constraints = self->solver->ledger.arriving_rows;
    self->row.residuals = self->solver->ledger.arriving_residuals;
    const bool is_row = mfcma_read_record_line(record, &self->offset) &&
                        mfcma_parse_record_row(record->line, record->shape, &self->row);
    self->solver->ledger.arriving[0] = self->row.f;
    return is_row;
}

static bool enter_rows(replay *self) {
    mfcma_solver *solver = self->solver;
    mfcma_ledger *ledger = &solver->ledger;
    while (next_generation(self) == solver->progress.generations) {
        if (!read_row(self))
            return false;
        const int64_t point = self->row.number - solver->progress.evaluations;
        if (!mfcma_contains(mfcma_share_of(solver), point) || self->fingerprints[point] != 0)
            return false;
        self->fingerprints[point] = mfcma_fingerprint(self->row.x, solver->batch.n);
        self->is_new[point] = !ledger->has_value[point];
        if (self->is_new[point])
            mfcma_enter_values(ledger, point, 0, mfcma_signed(&solver->settings, 1));
    }
    return true;
}

static bool has_same_points(replay *self) {
    mfcma_solver *solver = self->solver;
    for (int64_t place = 0; place < solver->batch.count; place++) {
        const uint64_t recorded = self->fingerprints[solver->shown.first + place];
        if (recorded != 0 &&
            (mfcma_read_shown_point(solver, place, self->row.x, NULL) != MFCMA_OK ||
             mfcma_fingerprint(self->row.x, solver->batch.n) != recorded))
            return false;
    }
    return true;
}

typedef enum coverage { WHOLE, UNFINISHED, FOREIGN } coverage;

static mfcma_status walk_batches(replay *self, bool is_sound, coverage *found, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    const mfcma_batch *batch = NULL;
    for (const int64_t generation = solver->progress.generations;
         generation == solver->progress.generations;) {
        MFCMA_TRY(mfcma_ask(solver, &batch, error));
        double said[2] = {!is_sound || !has_same_points(self), (double)batch->waiting};
        MFCMA_TRY(mfcma_group_sum(&solver->group, said, 2, error));
        *found = said[0] > 0 ? FOREIGN : said[1] > 0 ? UNFINISHED : WHOLE;
        if (*found != WHOLE)
            return MFCMA_OK;
        MFCMA_TRY(mfcma_tell_in_place(solver, error));
    }
    return MFCMA_OK;
}

/* Generations may have passed in an outage, while this one's points waited. */
static mfcma_status replay_generation(replay *self, int64_t generation, coverage *found,
                                      mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    mfcma_ledger *ledger = &solver->ledger;
    const mfcma_batch *batch = NULL;
    MFCMA_TRY(mfcma_ask(solver, &batch, error));
    const int64_t opened = solver->progress.generations;
    solver->progress.generations = generation;
    mfcma_arena arena = {0};
    self->fingerprints = mfcma_arena_take(&arena, ledger->room, sizeof(uint64_t));
    self->is_new = mfcma_arena_take(&arena, ledger->room, sizeof(bool));
    mfcma_status status = mfcma_group_agree(
        &solver->group, arena.failed ? MFCMA_NO_MEMORY(error, "its rows") : MFCMA_OK, error);
    if (status == MFCMA_OK)
        status = walk_batches(self, enter_rows(self), found, error);
    for (int64_t point = 0; status == MFCMA_OK && *found == FOREIGN && point < ledger->room;
         point++)
        if (self->is_new[point])
            mfcma_drop_value(ledger, point);
    solver->progress.generations = *found == FOREIGN ? opened : solver->progress.generations;
    mfcma_arena_free(&arena);
    return status;
}

/* Whatever is left in the files afterwards would be written a second time. */
static mfcma_status replay_generations(replay *self, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    coverage found = WHOLE;
    while (found == WHOLE) {
        int64_t after_next = next_generation(self) + 1;
        MFCMA_TRY(mfcma_group_most(&solver->group, &after_next, error));
        if (after_next == 0)
            return MFCMA_OK;
        found = FOREIGN;
        if (!mfcma_is_final(solver->referee.report.ending))
            MFCMA_TRY(replay_generation(self, after_next - 1, &found, error));
    }
    solver->ledger.told = found == FOREIGN ? 0 : solver->ledger.told;
    return mfcma_unrecord(solver, &solver->recording.record,
                          solver->progress.generations + (found == UNFINISHED),
                          found == FOREIGN ? "aren't those of the points that the run now draws"
                                           : "follow a generation that lacks some",
                          error);
}

static mfcma_status cut_records_of_lost_ranks(mfcma_solver *solver, mfcma_error *error) {
    mfcma_status status = MFCMA_OK;
    for (int rank = solver->group.size; status == MFCMA_OK && solver->group.rank == 0; rank++) {
        char path[PATH_MAX + 16];
        mfcma_record record = {0};
        mfcma_name_record(solver->recording.record.path, rank, path, sizeof path);
        const bool is_record = mfcma_is_plain_file(path) &&
                               mfcma_open_record(&record, path, NULL) == MFCMA_OK &&
                               record.shape.n == solver->settings.setup.n;
        if (is_record)
            status = mfcma_unrecord(solver, &record, solver->progress.generations,
                                    "are in part from a rank that has gone", error);
        mfcma_close_record(&record);
        if (!is_record)
            break;
    }
    return status;
}

/* The run may have learned of its constraints or residuals only after the checkpoint. If so, it had
 * asked for a batch by then. */
static mfcma_status take_columns(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_record_shape *found = &solver->recording.record.shape;
    mfcma_record_shape most = *found, own = mfcma_record_shape_of(solver);
    MFCMA_TRY(mfcma_group_most(&solver->group, &most.inequalities, error));
    MFCMA_TRY(mfcma_group_most(&solver->group, &most.equalities, error));
    MFCMA_TRY(mfcma_group_most(&solver->group, &most.residuals, error));
    const bool has_constraints =
        most.inequalities + most.equalities > own.inequalities + own.equalities;
    const mfcma_batch *batch = NULL;
    if (has_constraints || most.residuals > own.residuals)
        MFCMA_TRY(mfcma_ask(solver, &batch, error));
    /* A refusal shows below, as columns that differ. */
    if (has_constraints)
        mfcma_set_constraints(solver, most.inequalities, most.equalities, NULL);
    if (most.residuals > own.residuals)
        mfcma_set_residuals(solver, most.residuals, NULL);
    own = mfcma_record_shape_of(solver);
    return found->n == 0 || memcmp(found, &own, sizeof own) == 0
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "its columns aren't those of this run; name another file");
}

static mfcma_status prepare(replay *self, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    MFCMA_TRY(take_columns(solver, error));
    self->row.x = mfcma_allocate(solver->settings.setup.n, sizeof(double));
    return self->row.x
               ? mfcma_drop_torn_row(&solver->recording.record, solver->progress.generations, error)
               : MFCMA_NO_MEMORY(error, "a row");
}

/* The recorded values came from the same f as the checkpoint's, so they must not pass for a test of
 * whether f has changed. Afterwards all are equally old. */
mfcma_status mfcma_replay_record(mfcma_solver *solver, mfcma_error *error) {
    replay self = {solver};
    mfcma_mark_inherited(&solver->referee, false);
    solver->ledger.is_inherited = false;
    mfcma_status status = mfcma_group_agree(&solver->group, prepare(&self, error), error);
    if (status == MFCMA_OK)
        status = replay_generations(&self, error);
    mfcma_free(self.row.x);
    if (status == MFCMA_OK)
        status = cut_records_of_lost_ranks(solver, error);
    MFCMA_TRY(mfcma_group_agree(&solver->group, status, error));
    mfcma_mark_inherited(&solver->referee, true);
    solver->ledger.is_inherited = solver->ledger.is_open;
    solver->asked = false;
    mfcma_update_progress(solver);
    mfcma_set_stop(solver, MFCMA_RUNNING);
    return MFCMA_OK;
}
