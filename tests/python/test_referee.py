"""The answer, its f and success are measured. trained_modules.py has the cases for PyTorch."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import mfcma
from support import COMMAND, output_of, run

pytestmark = pytest.mark.filterwarnings("ignore:mfcma:RuntimeWarning")

GAINED, UNBEATEN, UNPROVEN = "better than the start", "never beaten", "no gain was proven"
METHODS = ["auto", "large", "cma", "lean"]


def forms(names, *rows):
    """Each row is named by its values."""
    ids = ["-".join(map(str, row)).replace(" ", "").replace("'", "") for row in rows]
    return pytest.mark.parametrize(names, rows, ids=ids)


def squares(x):
    return np.einsum("...i,...i", x, x, dtype=float)


def mean_square(x):
    return squares(x) / x.shape[-1]


def solve(f, x0=None, sigma=None, seed=1, *, by_hand=False, constraints=None, **options):
    """f takes the points and their generation, and is always least where it is best.

    With `maximize` the solver sees -f, and the result's values get f's sign again.
    """
    sign = -1 if options.get("maximize") else 1
    if "target" in options:
        options["target"] *= sign
    optimizer = mfcma.Optimizer(x0, sigma, seed=seed, threads=1, **options)

    def values(points):
        return sign * f(points, optimizer.generation)

    def has_run_too_long(_=None):  # as a limit, it would change the search
        return optimizer.generation >= 30_000

    if by_hand:
        while not (optimizer.stop or has_run_too_long()):
            points = optimizer.ask()
            optimizer.tell(values(points), constraints=constraints and constraints(points))
        result = optimizer.result
    else:
        result = optimizer.minimize(
            values, vectorized=True, constraints=constraints, callback=has_run_too_long
        )
    result.update({key: sign * result[key] for key in {"fun", "start_fun"} & set(result)})
    return result


def exact(f):
    return lambda x, _: f(x)


def with_noise(f, size, seed, shared=False):
    own = np.random.default_rng(seed)
    if shared:
        return lambda x, g: f(x) + size * np.random.default_rng([seed, g]).normal()
    return lambda x, _: f(x) + size * own.normal(size=len(x))


def verdicts(text):
    return [words for words in (GAINED, UNBEATEN, UNPROVEN) if words in text]


def plugin(body):
    Path("f.c").write_text(
        "#include <stdio.h>\n#include <stdlib.h>\n"
        f"double mfcma_objective(const double *x, size_t n) {{ {body} }}"
    )
    output_of("cc -shared -fPIC f.c -o f.so")
    return "--threads 1 --objective ./f.so"


# ---- Tuning what is good already ----


def fitted_regression(n, seed, shared):
    """A minibatch's loss and the true loss, of a linear model whose weights are best at 0."""
    random = np.random.default_rng(seed)
    inputs = random.standard_normal((128, n), np.float32) / np.float32(np.sqrt(n))
    inputs, errors = np.tile(inputs, (2, 1)), np.repeat([1.0, -1.0], 128)
    errors *= np.tile(random.normal(size=128), 2)

    def loss(x, rows):
        return mean_square(x.astype(np.float32) @ inputs[rows].T - errors[rows])

    def f(points, generation):
        if shared:
            return loss(points, np.random.default_rng([seed, generation]).integers(256, size=16))
        return np.array([loss(x, random.integers(256, size=16)) for x in points])

    return f, lambda x: loss(x, slice(None))


@pytest.mark.parametrize("shared", [False, True], ids=["each_call", "each_generation"])
@forms(
    "n, options",
    (4000, {}),
    (1000, {"method": "large", "maximize": True, "by_hand": True}),
    (500, {"method": "lean", "batch_size": 5, "lower": -9, "upper": 9}),
    (20, {"method": "cma"}),
)
def test_minibatches_leave_a_fitted_model_no_worse(n, options, shared):
    ratios = []
    for seed in range(5):
        f, truth = fitted_regression(n, seed, shared)
        result = solve(f, np.zeros(n), 1, seed, max_evals=400, **options)
        ratios.append(truth(result.x) / truth(np.zeros(n)))
    assert np.median(ratios) < 1.1 and np.max(ratios) < 1.4, ratios


@forms(
    "n, options",
    (2000, {"method": "lean", "maximize": True}),
    (200, {"maximize": True, "by_hand": True}),
    (10, {"batch_size": 3}),
)
def test_a_sampled_reward_is_not_taken_for_a_policys_worth(n, options):
    def share_right(x):
        return 0.1 * np.exp(-4 * mean_square(x))

    shares, errors = [], []
    for seed in range(7):
        dice = np.random.default_rng(seed)

        def lost(x, _, dice=dice):
            return -1.0 * (dice.random(len(x)) < share_right(x))

        result = solve(lost, np.zeros(n), 0.5, seed, max_evals=1000, **options)
        shares.append(share_right(result.x))
        errors.append(abs(-result.fun - shares[-1]))
    assert np.median(shares) > 0.08 and np.median(errors) < 0.12, (shares, errors)
    assert np.max(errors) < 0.4


@forms(
    "n, options",
    (4000, {"max_evals": 400}),
    (100, {"method": "lean", "max_evals": 2000, "maximize": True}),
    (100, {"by_hand": True, "lower": -2, "upper": 2}),
    (5, {"max_evals": 2000, "batch_size": 3}),
)
def test_equal_rewards_leave_the_start_as_it_came(n, options):
    start = (np.arange(n) % 7 - 3) / 4
    result = solve(lambda x, _: np.ones(len(x)), start, 0.1, **options)
    assert np.array_equal(result.x, start)
    assert (result.stop, result.success, result.fun) == ("flat", False, 1)
    assert "adapter" in result.message


# ---- Noise that hides ----


@forms(
    "n, options",
    (3000, {}),
    (1000, {"method": "large", "maximize": True}),
    (3000, {"batch_size": 7, "by_hand": True}),
)
def test_a_lucky_generation_meets_no_target(n, options):
    false_claims = 0
    for seed in range(20):
        f = with_noise(mean_square, 0.1, seed, shared=True)
        result = solve(f, np.ones(n), None, seed, max_evals=300, target=0.9, **options)
        false_claims += result.success and not mean_square(result.x) <= 0.97
    assert false_claims <= 3  # one is promised


@forms(
    "n, options",
    (5, {}),
    (5, {"method": "cma", "maximize": True, "by_hand": True}),
    (30, {"method": "large", "batch_size": 4}),
    (30, {"method": "lean"}),
)
def test_noise_in_a_tenth_of_the_calls_is_noise(n, options):
    called_exact = 0
    for seed in range(10):
        dice = np.random.default_rng(seed)

        def f(x, _, dice=dice):
            return mean_square(x) + (dice.random(len(x)) < 0.1)

        called_exact += not solve(f, np.ones(n), None, seed, max_evals=2000, **options).noisy
    assert called_exact <= 2


def test_the_command_sees_rare_noise_too():
    objective = plugin(
        'static int calls; if (!calls++) srand48(atoi(getenv("DICE")));'
        "double f = drand48() < 0.1; for (size_t i = 0; i < n; i++) f += x[i] * x[i] / n; return f;"
    )
    words = objective, "--dim 5 --x0 1 --max-evals 2000 --seed"
    assert sum(not run(*words, seed, env={"DICE": str(seed)})["noisy"] for seed in range(10)) <= 2


# ---- Success ----


@forms(
    "n, options",
    (2, {}),
    (2, {"method": "cma", "maximize": True, "by_hand": True}),
    (2, {"ftol": 1e-8, "lower": -1e7, "upper": 1e7}),
    (6, {"method": "large", "batch_size": 3}),
    (6, {"method": "lean"}),
)
def test_a_variable_that_rounding_hides_is_found_or_named(n, options):
    def printed(points, _):
        values = 1 + squares(points / np.where(np.arange(n) == 1, 1e6, 1) - 1)
        return np.array([float(f"{value:g}") for value in values])

    for seed in range(4):
        result = solve(printed, np.zeros(n), 1, seed, **options)
        assert result.fun < 1.001 or (not result.success and "x[1]" in result.message), result


def test_the_command_finds_or_names_it_too():
    objective = plugin(
        "char text[32]; double a = x[0] - 1, b = x[1] / 1e6 - 1;"
        'sprintf(text, "%g", 1 + a * a + b * b); return atof(text);'
    )
    for seed in range(3):
        words = objective, "--dim 2 --x0 0 --max-generations 30000 --seed", seed
        result = run(*words)
        assert result["best_f"] < 1.001 or (
            not result["success"] and "x[1]" in output_of(COMMAND, "run", *words)
        ), result


@forms(
    "n, options",
    (70, {"tol": 1e-8}),
    (100, {"xtol": 1e-8}),
    (70, {"method": "large", "ftol": 1e-8, "batch_size": 7}),
    (20, {"method": "lean", "ftol": 1e-8}),
)
def test_a_tolerance_makes_no_success_of_a_steep_penalty(n, options):
    slope = np.random.default_rng(0).normal(size=n)
    for seed in (1, 2, 3):
        result = mfcma.minimize(
            lambda x: squares(x) + 500 * np.abs(x @ slope),
            np.ones(n),
            **{"seed": seed, "vectorized": True, "threads": 1, "max_generations": 3000, **options},
        )
        assert result.fun < (1e-3 if result.success else np.inf), result


@forms("n, options", (30, {}), (70, {"maximize": True}), (70, {"lower": -9, "upper": 9}))
def test_an_integer_makes_no_success_of_a_sharp_ridge(n, options):
    def ridge(x, _):
        return (x[:, 0] - 1) ** 2 + 100 * np.sqrt(squares(x[:, 1:] - 1))

    options = {"integer": np.arange(n) == n - 1, "max_generations": 3000, **options}
    for seed in (1, 2):
        result = solve(ridge, -np.ones(n), 0.5, seed, **options)
        assert result.fun < (1e-3 if result.success else np.inf), result


@forms("n, start, options", (10, 1, {}), (10, 0, {}), (5, 1, {"batch_size": 4}))
def test_the_tip_of_a_cone_on_a_plane_is_a_success(n, start, options):
    plane = {"type": "eq", "fun": lambda x: x.sum(-1)}
    for seed in (1, 2, 3):
        result = solve(
            exact(lambda x: np.sqrt(squares(x))),
            start * np.arange(float(n)),
            seed=seed,
            constraints=plane,
            **options,
        )
        assert result.success and result.fun < 1e-6, result


@forms(
    "n, power, options",
    (70, 2, {}),
    (70, 1, {"maximize": True}),
    (100, 2, {"lower": -3, "upper": 5, "by_hand": True}),
)
def test_a_start_at_the_optimum_is_a_success(n, power, options):
    for seed in (1, 2):
        result = solve(lambda x, _: squares(x) ** (power / 2), np.zeros(n), 1, seed, **options)
        assert result.success and result.fun == 0 and not result.x.any(), result


@forms("relative_sigma, options", (None, {}), (0.3, {"maximize": True}))
def test_a_fit_that_runs_off_says_so(relative_sigma, options):
    """Like NIST's MGH09 from its first start, with data of our own."""
    t, truth, start = (
        4 / np.arange(1, 12) ** 1.7,
        [0.2, 0.2, 0.12, 0.14],
        np.array([25, 39, 41, 39]),
    )

    def model(b):
        b0, b1, b2, b3 = np.transpose(b)[..., None]
        return b0 * (t * t + b1 * t) / (t * t + b2 * t + b3)

    data = model(truth) + np.random.default_rng(1).normal(0, 0.006, t.size)
    least = 2 * least_squares(lambda b: model(b) - data, truth).cost
    sigma = relative_sigma and relative_sigma * start
    for seed in (1, 2, 3):
        result = solve(lambda b, _: squares(model(b) - data), start, sigma, seed, **options)
        said_so = result.stop == "divergence" and not result.success
        assert said_so or result.fun < 1.001 * least, result


# ---- Resuming after f has changed ----


def bowl(x):
    return 1 + mean_square(x)


def resumed(f, more, n, seed=1, *, by_hand=False, **options):
    """The new f also gets the first run's answer."""
    first = solve(exact(bowl), np.ones(n), 3, seed, max_evals=1000, checkpoint="state", **options)
    options = {"resume": "state", "max_evals": 1000 + more, "by_hand": by_hand}
    return solve(lambda x, _: f(x, first.x), seed=None, **options)


@pytest.mark.parametrize("more", [0, 40])
@forms(
    "n, factor, options",
    (50, 1.005, {"method": "lean", "precision": 32}),
    (30, 1.001, {"method": "lean", "precision": 32, "batch_size": 5}),
    (100, 1.005, {"by_hand": True}),
)
def test_a_small_change_is_measured_on_resuming(n, factor, options, more):
    for seed in range(1, 9):
        result = resumed(lambda x, _: factor * bowl(x), more, n, seed, **options)
        is_new = result.fun == pytest.approx(factor * bowl(result.x), rel=1e-5)
        assert is_new or "before the resume" in result.message, result


@pytest.mark.parametrize("more", [0, 600])
@forms(
    "n, options",
    (5, {"noisy": True}),
    (5, {"by_hand": True}),
    (100, {"batch_size": 4}),
    (50, {"method": "lean", "by_hand": True}),
)
def test_a_kept_best_that_now_fails_does_not_stand(n, options, more):
    def changed(x, kept):
        return np.where(np.abs(x - kept).max(-1) < 0.05, np.nan, 1 + bowl(x))

    for seed in (1, 2, 3):
        result = resumed(changed, more, n, seed, **options)
        owns_up = "before the resume" in result.message or not np.isfinite(result.fun)
        assert owns_up or result.fun == pytest.approx(1 + bowl(result.x), rel=1e-5), result


@pytest.mark.parametrize("method", METHODS)
def test_nor_does_the_starts_old_value(method):
    result = resumed(lambda x, _: 1 + bowl(x), 600, 10, method=method)
    is_unknown = "before the resume" in result.message or np.isnan(result.start_fun)
    assert is_unknown or result.start_fun == pytest.approx(3)


# ---- The start is the first incumbent ----


@forms(
    "n, options",
    (10, {}),
    (100, {"maximize": True, "batch_size": 4}),
    (10, {"method": "cma", "by_hand": True, "lower": -3, "upper": 3}),
)
def test_a_constrained_run_says_that_the_start_was_never_beaten(n, options):
    result = solve(
        exact(squares), np.ones(n), 0.5, constraints=lambda x: 1 - x, max_evals=300, **options
    )
    assert verdicts(result.message) == [UNBEATEN], result.message
    assert np.array_equal(result.x, np.ones(n)) and result.fun == result.start_fun == n


def test_the_command_says_so_of_a_program():
    Path("f.awk").write_text("{ f += $1 * $1; g = g FS 1 - $1 } END { print f g }")
    words = "--dim 3 --x0 1 --seed 1 --max-evals 40", "-- awk -f f.awk"
    assert verdicts(output_of(COMMAND, "run", *words)) == [UNBEATEN]
    result = run(*words)
    assert result["best_f"] == result["start_f"] == 3


LAYERS = [
    {},
    {"maximize": True, "batch_size": 3, "by_hand": True},
    {"lower": -2, "upper": 4},
    {"integer": np.arange(12) % 2},
    {"constraints": lambda x: x[:, :1] - 5},
]


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_f_is_given_at_the_start_and_at_the_answer(method):
    for options, (start, verdict) in itertools.product(
        LAYERS[:3] if method == "lean" else LAYERS, [(3, GAINED), (0, UNBEATEN)]
    ):
        x0 = np.full(12, float(start))
        result = solve(exact(bowl), x0, 1, method=method, max_evals=500, **options)
        assert result.fun <= bowl(x0) and not result.noisy, options
        assert result.fun == pytest.approx(bowl(result.x), rel=1e-6), options
        assert result.start_fun == pytest.approx(bowl(x0), rel=1e-12), options
        assert verdicts(result.message) == [verdict], options
        assert np.array_equal(result.x, x0) == (verdict == UNBEATEN), options


def test_the_command_gives_both_too():
    words = "--objective sphere --dim 10 --x0 2 --seed 1 --max-evals 500"
    result = run(words)
    assert result["best_f"] < result["start_f"] == 40
    assert verdicts(output_of(COMMAND, "run", words)) == [GAINED]


EVERY_METHOD = [{"method": method} for method in METHODS] + [{"method": "paper", "noisy": True}]


@pytest.mark.parametrize("shared", [False, True], ids=["each_call", "each_generation"])
@pytest.mark.parametrize("options", EVERY_METHOD, ids=lambda options: options["method"])
def test_a_gain_under_noise_is_called_real_only_if_it_is(options, shared):
    said = {0: [], 3: []}
    for start, seed in itertools.product(said, range(5)):
        x0, f = np.full(6, float(start)), with_noise(bowl, 0.3, seed, shared)
        result = solve(f, x0, 1, seed, max_evals=1000, **options)
        assert result.noisy and bowl(result.x) < bowl(x0) + 0.6
        assert result.start_fun == pytest.approx(bowl(x0), abs=1)
        assert result.fun == pytest.approx(bowl(result.x), abs=1)
        (verdict,) = verdicts(result.message)
        assert (verdict == UNBEATEN) == np.array_equal(result.x, x0)
        said[start].append(verdict)
    assert said[0].count(GAINED) <= 1 and said[3].count(GAINED) >= 4, said


@pytest.mark.parametrize("options", EVERY_METHOD, ids=lambda options: options["method"])
def test_luck_that_chose_the_answer_is_no_part_of_its_value(options):
    errors = []
    for seed in range(20):
        seen, noisy = [], with_noise(bowl, 1, seed)

        def f(x, generation, seen=seen, noisy=noisy):
            seen.append(x.copy())
            return noisy(x, generation)

        result = solve(f, np.ones(6), 0.5, seed, max_evals=400, **options)
        errors.append(result.fun - bowl(result.x))
        distances = np.abs(np.concatenate(seen) - result.x).max(1)
        assert (distances < 1e-6).sum() >= 2, "fun is measured at x"
    assert abs(np.mean(errors)) < 0.45


def test_the_papers_algorithm_makes_no_trials_unless_told_of_noise():
    seen, noisy = [], with_noise(bowl, 1, 1)
    solve(
        lambda x, g: seen.append(x.copy()) or noisy(x, g), np.ones(6), method="paper", max_evals=999
    )
    points = np.concatenate(seen)
    assert len(np.unique(points, axis=0)) == len(points) > 900


@pytest.mark.parametrize("method", METHODS)
def test_a_target_under_noise_is_met_when_it_truly_is(method):
    met = []
    for seed in range(6):
        f = with_noise(mean_square, 0.1, seed, shared=seed % 2)
        result = solve(f, np.ones(10), 0.3, seed, method=method, target=0.5, max_evals=3000)
        assert not result.success or (result.fun <= 0.5 and mean_square(result.x) < 0.6)
        met.append(result.success)
    assert sum(met) >= 4


@forms(
    "n, options",
    (8, {}),
    (100, {}),
    (8, {"method": "cma", "ftol": 1e-10}),
    (20, {"method": "large", "xtol": 1e-7}),
    (20, {"method": "lean"}),
)
def test_a_search_is_disturbed_and_comes_back_before_it_succeeds(n, options):
    reach = []
    result = solve(
        lambda x, _: reach.append(np.median(squares(x))) or squares(x), np.ones(n), **options
    )
    assert result.success and result.fun < 1e-8
    assert np.max(reach / np.minimum.accumulate(reach)) > 30


# ---- Endings ----

ENDINGS = {
    "flat": (lambda x: np.ones(len(x)), "return 1;"),
    "no-finite-value": (lambda x: np.full(len(x), np.nan), "return 0.0 / 0.0;"),
    "divergence": (lambda x: x.sum(1), "return x[0];"),
}


@pytest.mark.parametrize("stop", ENDINGS)
@pytest.mark.parametrize("method", METHODS)
def test_an_ending_is_the_same_for_every_method_and_is_set_once(method, stop):
    if (method, stop) == ("lean", "divergence"):
        pytest.skip("its steps are bounded by the first sigma")
    optimizer = mfcma.Optimizer(np.zeros(6), method=method, seed=1, threads=1)
    while not optimizer.stop and optimizer.generation < 5000:
        optimizer.tell(ENDINGS[stop][0](optimizer.ask()))
    first = optimizer.stop
    optimizer.save("state")
    results = optimizer.result, mfcma.Optimizer.load("state").result
    assert [first, *(result.stop for result in results)] == [stop] * 3
    assert not any(result.success for result in results)


@pytest.mark.parametrize("stop", ENDINGS)
def test_an_ending_that_is_no_success_comes_with_advice(stop):
    result = run(plugin(ENDINGS[stop][1]), "--dim 3 --seed 1 --max-generations 5000")
    assert result["stop"] == stop and result["advice"]
