/* A resumed run takes from its record the values that came after its checkpoint. One seed gives one
 * run, so it draws the same points again; each row's x is checked against them. */
#include "run/solver.h"
#include "support/fingerprint.h"

typedef struct replay {
    mfcma_solver *solver;
    int64_t offset;         /* of the next row */
    mfcma_record_row row;   /* with room for x */
    uint64_t *fingerprints; /* of each recorded point in this generation; else 0 */
    bool *is_new;           /* its value came from the record */
} replay;

/* Moves on to the next row that the run has yet to take, and returns its generation; or −1. */
static int64_t next_generation(replay *self) {
    mfcma_record *record = &self->solver->recording.record;
    const int64_t present = self->solver->progress.generations;
    for (int64_t end = self->offset; mfcma_read_record_line(record, &end); self->offset = end) {
        const int64_t generation = mfcma_generation_in_row(record->line);
        if (generation >= present)
            return generation;
    }
    return -1;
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

/* The run may have learned of its constraints or residuals only after the checkpoint. */
static mfcma_status take_shape(mfcma_solver *solver, mfcma_error *error) {
    const mfcma_record_shape shape = solver->recording.record.shape;
    if (shape.inequalities + shape.equalities > 0)
        MFCMA_TRY(mfcma_set_constraints(solver, shape.inequalities, shape.equalities, error));
    return shape.residuals > 0 ? mfcma_set_residuals(solver, shape.residuals, error) : MFCMA_OK;
}

typedef enum outcome { WHOLE, UNFINISHED, FOREIGN } outcome;

static mfcma_status walk_batches(replay *self, bool is_sound, outcome *found, mfcma_error *error) {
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
static mfcma_status replay_generation(replay *self, int64_t generation, outcome *found,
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
        &solver->group,
        arena.failed ? MFCMA_NO_MEMORY(error, "its rows") : take_shape(solver, error), error);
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

/* A kill may have torn the last row, and then it has no end. */
static mfcma_status drop_torn_row(replay *self, mfcma_error *error) {
    mfcma_record *record = &self->solver->recording.record;
    int64_t start = self->offset, end = start;
    while (mfcma_read_record_line(record, &end) && end < record->length)
        start = end;
    char unused[1];
    return start < end && record->line[end - start - 1] != '\n' &&
                   (start > self->offset || next_generation(self) >= 0 ||
                    mfcma_generation_in_row(record->line) < 0)
               ? mfcma_cut_record(record, start, unused, sizeof unused, error)
               : MFCMA_OK;
}

static mfcma_status replay_generations(replay *self, mfcma_error *error) {
    mfcma_solver *solver = self->solver;
    for (outcome found = WHOLE; found == WHOLE;) {
        const int64_t next = next_generation(self);
        double said[2] = {next >= 0, (double)mfcma_max(next, 0)};
        solver->recording.generation_start = self->offset;
        MFCMA_TRY(mfcma_group_sum(&solver->group, said, 2, error));
        if (said[0] == 0)
            return MFCMA_OK;
        found = FOREIGN;
        if (!mfcma_is_final(solver->referee.report.ending))
            MFCMA_TRY(replay_generation(self, (int64_t)(said[1] / said[0]), &found, error));
        if (found == FOREIGN) {
            solver->ledger.told = 0;
            return mfcma_unrecord_generation(
                solver, "aren't those of the points that the run now draws", error);
        }
    }
    /* Rows after an unfinished generation would come twice. */
    char kept[sizeof(mfcma_error)] = "";
    if (next_generation(self) >= 0)
        MFCMA_TRY(
            mfcma_cut_record(&solver->recording.record, self->offset, kept, sizeof kept, error));
    if (*kept)
        mfcma_notify(&solver->settings,
                     "the record lacks rows of generation %lld, so the later ones are kept as %s, "
                     "and will be evaluated again",
                     (long long)solver->progress.generations, kept);
    return MFCMA_OK;
}

static mfcma_status check_shape(const mfcma_solver *solver, mfcma_error *error) {
    const mfcma_record_shape found = solver->recording.record.shape,
                             own = mfcma_record_shape_of(solver);
    return found.n == 0 || memcmp(&found, &own, sizeof own) == 0
               ? MFCMA_OK
               : MFCMA_BAD_INPUT(error, "its columns aren't those of this run; name another file");
}

/* The recorded values came from the same f as the checkpoint's, so they must not pass for a test of
 * whether f has changed. Afterwards all are equally old. */
mfcma_status mfcma_replay_record(mfcma_solver *solver, mfcma_error *error) {
    mfcma_record *record = &solver->recording.record;
    replay self = {solver, .row.x = mfcma_allocate(solver->settings.setup.n, sizeof(double))};
    mfcma_read_record_line(record, &self.offset);
    next_generation(&self);
    mfcma_status status = !self.row.x ? MFCMA_NO_MEMORY(error, "a row")
                          : record->shape.n != solver->settings.setup.n
                              ? check_shape(solver, error)
                              : drop_torn_row(&self, error);
    status = mfcma_group_agree(&solver->group, status, error);
    mfcma_mark_inherited(&solver->referee, false);
    solver->ledger.is_inherited = false;
    if (status == MFCMA_OK)
        status = replay_generations(&self, error);
    mfcma_free(self.row.x);
    mfcma_mark_inherited(&solver->referee, true);
    solver->ledger.is_inherited = solver->ledger.is_open;
    solver->asked = false;
    if (status == MFCMA_OK) {
        take_shape(solver, NULL); /* for a record with no row; the check names any failure */
        mfcma_update_progress(solver);
        mfcma_set_stop(solver, MFCMA_RUNNING);
        status = check_shape(solver, error);
    }
    return mfcma_group_agree(&solver->group, status, error);
}
