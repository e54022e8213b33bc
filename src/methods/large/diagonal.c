/* How `large` learns D: steep coordinates from the pairs' curvature, and flat ones from p_c. */
#include "methods/large/large.h"
#include "methods/large/numbers.h"

/* G ← (1 − c_G)·G + √(c_G·(2 − c_G)/2)·g, and D ← D∘exp(c_D·κ·g/2). κ grows with ‖G‖², so D moves
 * fast only while g keeps pointing one way. A few steep coordinates hardly show in that, so one
 * whose G² stands out of the others' moves fast regardless. The measured sums give the new ‖G‖² in
 * advance. */
mfcma_status mfcma_learn_diagonal(mfcma_diagonal_learner *learner, const mfcma_generation *now,
                                  mfcma_backend *backend, mfcma_error *error) {
    const double *total = learner->measure.total;
    const double n = (double)now->setup->n, rate = learner->path_rate;
    mfcma_adapt_diagonal update = {.mean_g = total[MFCMA_SUM_G] / n,
                                   .path_keep = 1 - rate,
                                   .path_gain = sqrt(rate * (2 - rate) / 2)};
    const double squared_path =
        mfcma_square(update.path_keep) * total[MFCMA_SUM_PATH_PATH] +
        2 * update.path_keep * update.path_gain * total[MFCMA_SUM_PATH_G] +
        mfcma_square(update.path_gain) * (total[MFCMA_SUM_GG] - n * mfcma_square(update.mean_g));
    learner->confidence = mfcma_clamp(squared_path / n - 1, least_confidence, 1);
    learner->warmth = mfcma_square(update.path_keep) * learner->warmth + rate * (2 - rate);
    update.rate = learner->rate * learner->confidence / 2;
    update.by_chance = (steep_margin + 2 * log(n)) * fmax(learner->warmth, squared_path / n);
    update.outlier_rate = steep_learning * learner->rate;
    mfcma_pass pass = {.kind = mfcma_adapt_diagonal_pass,
                       .operand = {MFCMA_SQUARE_SUM, learner->path, MFCMA_DIAGONAL},
                       .with.adapt_diagonal = update};
    return mfcma_apply(backend, &pass, error);
}

/* One flat coordinate hardly shows in the curvature, but its (p_c/D)² stands out of the others' by
 * more than chance allows. So does that of a few coupled ones, which G then shows to be steep. */
mfcma_status mfcma_stretch_long_axes(const mfcma_diagonal_learner *learner,
                                     const mfcma_generation *now, mfcma_backend *backend,
                                     int64_t path_column, mfcma_error *error) {
    const int64_t interval = mfcma_max(1, llround(1 / (stretches_in_a_memory * now->path_rate)));
    if (now->number % interval != interval - 1)
        return MFCMA_OK;
    mfcma_pass pass = {.kind = mfcma_measure_path_pass, .operand = {MFCMA_DIAGONAL}};
    const mfcma_pass_list alone = {1, {&pass}, now->evolution_path, path_column};
    MFCMA_TRY(backend->ops->run(backend, &alone, error));
    const double count = (double)now->setup->free_variables,
                 by_chance = (flat_margin + 2 * log(count)) * pass.total[0] / count;
    /* Signs have no G. D stands in for it, and is never below the floor. */
    pass = (mfcma_pass){.kind = mfcma_stretch_axes_pass,
                        .operand = {MFCMA_DIAGONAL, now->setup->draws == MFCMA_SIGN_DRAWS
                                                        ? MFCMA_DIAGONAL
                                                        : learner->path},
                        .with.stretch_axes = {by_chance, -1}};
    return by_chance > 0 ? backend->ops->run(backend, &alone, error) : MFCMA_OK;
}
