/* The numbers of `large`, which docs/how/search.md introduces. They stand in these formulas, where
 * H = λ/2, and μ_w = 1/Σw² for the logarithmic weights w of the better half:
 *
 *     μ_eff = max(1, μ_w·min(1, ¼ + 3λ/n))     c_c = 0.35r, with r = μ_w/(n + 4μ_w)
 *     T = 0.7/c_c generations a column         β = 1.6·max(0, 1 − 36r²)·√(c_c/μ_eff)
 *     c_1 = min(14/n, 1/μ_w, 4/(h + 4))        c = γ·√(c_1·exp(−6a/h)) at age a and gain γ
 *     c_γ = 0.13·√(H/nφ)                       c_D = min(0.08, 3.8·(√H/n)·(H/10)^¼)
 *
 * The mean moves by σ(Δ + β·p_c). A share φ of the generations is made of mirrored pairs, which are
 * ranked by their curvature. With weights v linear in that rank, and g = (Z∘Z)·v:
 *
 *     D ← D∘exp(c_D·κ·g/2)                     γ ← γ·exp(c_γ·((W∘W)·v − 0.8·mean(g)))
 *
 * G cumulates g at the rate c_G = min(½, H/4n), and κ = ‖G‖²/n − 1 within [0.01, 1]. So D moves
 * fast only while g keeps its direction. A lone flat coordinate hardly shows in the curvature, so
 * D also grows where p_c/D stands out. */
#ifndef MFCMA_METHODS_LARGE_NUMBERS_H
#define MFCMA_METHODS_LARGE_NUMBERS_H

/* Sizes. λ grows as √n until the probes and the passes over n-vectors cost under 2%. */
static const double population_per_root = 1.25, largest_population = 128;
/* More columns than this make the GEMM cost more than the draws. */
enum { LARGEST_WINDOW = 64 };
/* p_c takes in at most n/λ over this many steps at once, which lags it by under 1% of its memory.
 */
enum { STRIDES_IN_A_SWEEP = 25, LONGEST_STRIDE = 64 };

/* Selection. μ_eff is this share of μ_w while λ ≪ n, and all of it from λ = n/4. */
static const double least_parent_share = 0.25;
/* Pairs serve skewed functions, where the worse half misleads; there it has this weight. */
static const double worse_half_in_pairs = 0.6;

/* The path: c_c over μ_w/n, a column's life in the path's memories, and β's factor. */
static const double path_gain = 0.35, column_life = 0.7, momentum_gain = 1.6;
/* Momentum has faded once μ_w/(n + 4μ_w) is the inverse of this. */
static const double momentum_crowding = 6;

/* The archive: c_1·n, and the e-folds by which a column's weight falls over the window. */
static const double newest_variance_gain = 14, window_decay = 3;
/* c_γ's factor. A gain rests where its column adds this share of a coordinate's curvature. */
static const double column_learning = 0.13, resting_curvature = 0.8, least_gain = 1e-4;

/* The diagonal: c_D's factor and its limit, and c_G's factor. */
static const double diagonal_learning = 3.8, fastest_diagonal = 0.08, diagonal_path_gain = 0.25;
/* κ never falls to 0, or D could not begin to learn. */
static const double least_confidence = 0.01;
/* The greatest of n squared normals is about 2 ln n. These are the margins above that, for a steep
 * coordinate's G² and a flat one's p_c². */
static const double steep_margin = 10, flat_margin = 4;
/* A steep coordinate's rate, in c_D. Flat ones are looked for so often in the path's memory. */
static const double steep_learning = 1.25, stretches_in_a_memory = 10;

/* Mirroring: the least share φ is this much for each sweep of the budget, within these limits. */
static const double mirrored_per_sweep = 0.02, fewest_mirrored = 0.02, usually_mirrored = 0.2;
/* Pairs pay from an even share of ½, where they cancel as much as they cost. φ rises from half of
 * that; and with κ from the first of these, over the second. */
static const double paying_even_share = 0.5, unsure_confidence = 0.05, confidence_span = 0.3;
static const double even_share_rate = 0.2;

#endif
