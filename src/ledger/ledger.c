#include "ledger/ledger.h"

#include "layers/layer.h"
#include "support/ranking.h"

/* A row for each point, and then for each arriving one. */
static double *take_rows(mfcma_ledger *ledger, int64_t width) {
    const int64_t count = (ledger->room + ledger->batch_room) * width;
    double *rows = mfcma_arena_take(&ledger->arena, count, sizeof(double));
    for (int64_t i = 0; rows && i < count; i++)
        rows[i] = NAN;
    return rows;
}

mfcma_status mfcma_widen_ledger(mfcma_ledger *ledger, const mfcma_setup *setup,
                                mfcma_error *error) {
    const int64_t width = mfcma_constraint_count(setup), m = setup->residuals;
    ledger->arena.failed = false;
    double *rows = ledger->rows && ledger->width == width ? ledger->rows : take_rows(ledger, width);
    double *residuals =
        ledger->residuals && ledger->residual_count == m ? ledger->residuals : take_rows(ledger, m);
    if (!rows || !residuals)
        return MFCMA_NO_MEMORY(error, "the constraints' and residuals' values");
    ledger->width = width;
    ledger->rows = rows;
    ledger->arriving_rows = rows + ledger->room * width;
    ledger->residual_count = m;
    ledger->residuals = residuals;
    ledger->arriving_residuals = residuals + ledger->room * m;
    return MFCMA_OK;
}

mfcma_status mfcma_make_ledger(mfcma_ledger *ledger, int64_t points, int64_t batch,
                               const mfcma_setup *setup, mfcma_error *error) {
    mfcma_ledger made = {.room = points, .batch_room = batch};
    made.stand_in = mfcma_arena_take(&made.arena, points, sizeof *made.stand_in);
    made.has_value = mfcma_arena_take(&made.arena, points, sizeof(bool));
    made.is_doubted = mfcma_arena_take(&made.arena, points, sizeof(bool));
    made.order = mfcma_arena_take(&made.arena, 2 * points, sizeof(int64_t));
    made.f = mfcma_arena_take(&made.arena, points, sizeof(double));
    made.violation = mfcma_arena_take(&made.arena, points, sizeof(double));
    made.arriving = mfcma_arena_take(&made.arena, batch, sizeof(double));
    const bool is_made = !made.arena.failed && mfcma_widen_ledger(&made, setup, NULL) == MFCMA_OK;
    mfcma_arena_free(is_made ? &ledger->arena : &made.arena);
    if (!is_made)
        return MFCMA_NO_MEMORY(error, "a generation's values");
    *ledger = made;
    return MFCMA_OK;
}

void mfcma_open_ledger(mfcma_ledger *ledger, mfcma_request request, mfcma_head_count count) {
    ledger->is_open = true;
    ledger->request = request;
    ledger->count = count;
    ledger->told = ledger->doubts = 0;
    ledger->is_paused = ledger->is_inherited = false;
    for (int64_t point = 0; point < ledger->room; point++) {
        ledger->stand_in[point] = (mfcma_stand_in){-1, -1};
        ledger->has_value[point] = ledger->is_doubted[point] = false;
    }
}

double mfcma_sum_of_squares(const double *residuals, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += residuals[i] * residuals[i];
    return sum;
}

void mfcma_enter_values(mfcma_ledger *ledger, int64_t point, int64_t place, double sign) {
    const int64_t m = ledger->residual_count;
    const double *residuals = ledger->arriving_residuals + place * m;
    ledger->has_value[point] = true;
    ledger->f[point] = m > 0 ? mfcma_sum_of_squares(residuals, m) : sign * ledger->arriving[place];
    memcpy(ledger->residuals + point * m, residuals, (size_t)m * sizeof(double));
    memcpy(ledger->rows + point * ledger->width, ledger->arriving_rows + place * ledger->width,
           (size_t)ledger->width * sizeof(double));
}

void mfcma_set_doubt(mfcma_ledger *ledger, int64_t point, bool is_doubted) {
    ledger->doubts += is_doubted - ledger->is_doubted[point];
    ledger->is_doubted[point] = is_doubted;
}

void mfcma_drop_value(mfcma_ledger *ledger, int64_t point) {
    mfcma_set_doubt(ledger, point, false);
    ledger->has_value[point] = false;
    ledger->told = 0;
}

int64_t mfcma_count_pending(const mfcma_ledger *ledger, mfcma_range points) {
    int64_t count = 0;
    for (int64_t point = points.first; point < points.end; point++)
        count += !ledger->has_value[point];
    return count;
}

const char *mfcma_purpose_of(const mfcma_ledger *ledger, int64_t point) {
    const mfcma_head_count count = ledger->count;
    const mfcma_range probes = {count.candidates + count.centred,
                                mfcma_heads(count) - count.trials};
    return ledger->is_paused               ? "trial"
           : point < count.candidates      ? "candidate"
           : mfcma_contains(probes, point) ? "probe"
                                           : "trial";
}

/* Each rank adds its own rows to the others' zeros. */
static mfcma_status share_rows(const mfcma_ledger *ledger, double *all, int64_t width,
                               mfcma_group *group, mfcma_error *error) {
    const int64_t points = mfcma_heads(ledger->count);
    for (int64_t point = 0; point < points; point++)
        if (!ledger->has_value[point])
            memset(all + point * width, 0, (size_t)width * sizeof *all);
    return width > 0 ? mfcma_group_sum(group, all, points * width, error) : MFCMA_OK;
}

static void find_quartiles(mfcma_ledger *ledger) {
    const int64_t *order = ledger->order;
    const double *f = ledger->f;
    int64_t last = ledger->count.candidates - 1;
    mfcma_rank(f, last + 1, ledger->order, ledger->order + last + 1);
    while (last > 0 && !isfinite(f[order[last]]))
        last--;
    ledger->worst_point = order[last];
    ledger->bulk = (mfcma_quartiles){f[order[0]], f[order[last / 4]], f[order[(last + 1) / 2]],
                                     f[order[last - last / 4]], f[order[last]]};
}

mfcma_status mfcma_complete_ledger(mfcma_ledger *ledger, const mfcma_setup *setup,
                                   mfcma_group *group, mfcma_error *error) {
    const int64_t points = mfcma_heads(ledger->count);
    MFCMA_TRY(share_rows(ledger, ledger->f, 1, group, error));
    MFCMA_TRY(share_rows(ledger, ledger->rows, ledger->width, group, error));
    MFCMA_TRY(share_rows(ledger, ledger->residuals, ledger->residual_count, group, error));
    for (int64_t point = 0; point < points; point++)
        ledger->violation[point] = mfcma_violation(setup, ledger->rows + point * ledger->width);
    find_quartiles(ledger);
    ledger->is_open = false;
    return MFCMA_OK;
}

static void transfer_values(mfcma_ledger *ledger, int64_t point, mfcma_stream *stream) {
    mfcma_stream_bytes(stream, ledger->f + point, sizeof(double));
    mfcma_stream_bytes(stream, ledger->rows + point * ledger->width,
                       (size_t)ledger->width * sizeof(double));
    mfcma_stream_bytes(stream, ledger->residuals + point * ledger->residual_count,
                       (size_t)ledger->residual_count * sizeof(double));
}

void mfcma_transfer_stand_in(mfcma_stand_in *stand_in, int64_t n, mfcma_stream *stream) {
    MFCMA_STREAM_NUMBER(stream, stand_in->place, -1, MFCMA_KEPT_POINTS - 1);
    mfcma_stream_integer(stream, &stand_in->variable, -1, n - 1);
    mfcma_stream_finite(stream, &stand_in->value, 1, 64);
}

void mfcma_transfer_ledger(mfcma_ledger *ledger, int64_t n, bool is_alone, mfcma_stream *stream) {
    int64_t told = is_alone && ledger->doubts == 0 ? ledger->told : 0;
    mfcma_stream_integer(stream, &told, 0, mfcma_heads(ledger->count) - 1);
    mfcma_stream_flag(stream, &ledger->is_paused);
    for (int64_t point = 0; point < mfcma_heads(ledger->count); point++) {
        bool has_value = is_alone && ledger->has_value[point] && !ledger->is_doubted[point];
        mfcma_transfer_stand_in(&ledger->stand_in[point], n, stream);
        mfcma_stream_flag(stream, &has_value);
        if (has_value)
            transfer_values(ledger, point, stream);
        ledger->has_value[point] |= has_value && is_alone;
        ledger->is_inherited |= has_value && stream->reading;
    }
    ledger->told = is_alone && stream->reading ? told : ledger->told;
}

void mfcma_read_older_ledger(mfcma_ledger *ledger, int64_t same, mfcma_stream *stream) {
    int64_t told = 0, point = -1;
    mfcma_stream_integer(stream, &told, 0, ledger->room);
    mfcma_stream_bytes(stream, ledger->f, (size_t)told * sizeof(double));
    mfcma_stream_bytes(stream, ledger->rows, (size_t)(told * ledger->width) * sizeof(double));
    ledger->told = mfcma_min(told, same);
    memset(ledger->has_value, true, (size_t)ledger->told);
    ledger->is_open = ledger->told > 0;
    while (stream->version == 4 && !stream->failed &&
           !stream->out_of_range) { /* early ones, up to the count */
        mfcma_stream_integer(stream, &point, point + 1, ledger->room);
        if (point >= mfcma_heads(ledger->count))
            break;
        transfer_values(ledger, point, stream);
        ledger->has_value[point] = point < same;
        ledger->is_open |= point < same;
    }
    ledger->is_inherited = ledger->is_open;
}
