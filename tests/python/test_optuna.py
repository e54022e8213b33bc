import math
import pickle

import optuna
import pytest

from mfcma.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
RETRY = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None) or (
    optuna.storages.RetryFailedTrialCallback
)


def objective(trial):
    x = [trial.suggest_float(f"x{i}", -5, 5) for i in range(3)]
    rate = trial.suggest_float("rate", 1e-5, 1, log=True)
    layers = trial.suggest_int("layers", 1, 21, step=2)
    trial.suggest_categorical("name", ["a", "b"])
    return sum((v - 1) ** 2 for v in x) + (math.log10(rate) + 3) ** 2 + (layers - 7) ** 2


def fragile(trial):
    value = objective(trial)
    if trial.number % 7 == 3:
        raise RuntimeError("a failed trial")
    if trial.number % 11 == 5:
        raise optuna.TrialPruned
    return -value


def test_it_finds_what_random_search_does_not():
    study = optuna.create_study(sampler=Sampler(seed=1))
    study.optimize(objective, n_trials=500)
    assert study.best_value < 1e-2 and study.best_params["layers"] == 7


def test_parallel_failed_and_pruned_trials_while_maximising():
    study = optuna.create_study(sampler=Sampler(seed=1), direction="maximize")
    study.optimize(fragile, n_trials=900, n_jobs=3, catch=(RuntimeError,))
    assert study.best_value > -0.3


def test_a_study_goes_on_with_a_new_sampler_as_if_unbroken():
    def values(pauses):
        study = optuna.create_study(sampler=Sampler(seed=1))
        for _ in range(pauses):
            study.optimize(objective, n_trials=60 // pauses)
            study.sampler = pickle.loads(pickle.dumps(Sampler(seed=1)))
        return [trial.value for trial in study.trials]

    assert values(3) == values(1)


def test_more_open_trials_than_a_generation_has_points():
    study = optuna.create_study(sampler=Sampler(seed=1, population=6))
    study.optimize(objective, n_trials=1)
    batches = []
    for _ in range(2):
        trials = [study.ask() for _ in range(10)]
        batches.append({objective(trial) for trial in trials})
        for trial in reversed(trials):
            study.tell(trial, objective(trial))
    assert len(batches[0]) > 4 and len(batches[1] - batches[0]) >= 3


def test_several_objectives_are_refused():
    study = optuna.create_study(sampler=Sampler(), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="one objective"):
        study.optimize(lambda trial: (objective(trial), 0), n_trials=2)


def bowl(trial, count=6):
    return sum((trial.suggest_float(f"x{i}", -50, 50) - 31) ** 2 for i in range(count))


def repeats(study):
    points = [tuple(sorted(trial.params.items())) for trial in study.trials]
    return len(points) - len(set(points))


@pytest.mark.parametrize("how", ["x0", "enqueued"])
def test_the_search_starts_from_what_is_known(how):
    good = {f"x{i}": 30.0 for i in range(6)}
    known = {"x0": good} if how == "x0" else {}
    study = optuna.create_study(sampler=Sampler(seed=1, sigma=dict.fromkeys(good, 0.5), **known))
    if how == "enqueued":
        study.enqueue_trial(good)
    study.optimize(bowl, n_trials=100)
    assert study.trials[0].params == good
    assert max(trial.value for trial in study.trials) < 60 and study.best_value < 1


def test_no_trial_repeats_in_parallel_or_under_hyperband():
    study = optuna.create_study(sampler=Sampler(seed=1))
    for _ in range(70):
        trials = [study.ask() for _ in range(6)]
        for trial, value in [(trial, bowl(trial)) for trial in trials]:
            study.tell(trial, value)
    assert repeats(study) == 0 and study.best_value < study.trials[0].value / 50

    def in_steps(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    for pruner in (optuna.pruners.HyperbandPruner(1, 9), optuna.pruners.PercentilePruner(2)):
        study = optuna.create_study(sampler=Sampler(seed=1), pruner=pruner, study_name="a")
        study.optimize(in_steps, n_trials=500)
        assert repeats(study) == 0 and study.best_value < 1


def test_constraints_are_honoured_and_a_small_space_can_be_used_up():
    study = optuna.create_study(
        sampler=Sampler(seed=1, constraints_func=lambda t: [t.params["x0"] - 20])
    )
    study.optimize(lambda trial: bowl(trial, 3), n_trials=600)
    assert study.best_params["x0"] <= 20 and study.best_value < 11**2 + 1
    study = optuna.create_study(sampler=Sampler(seed=1))
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_int("b", 0, 2), n_trials=30)
    assert study.best_value == 0


def test_each_trial_is_looked_at_once(monkeypatch):
    looks = []
    monkeypatch.setattr(
        "mfcma._optuna_search.value_of", lambda t: looks.append(t.number) or t.value
    )
    optuna.create_study(sampler=Sampler(seed=1)).optimize(bowl, n_trials=200)
    assert looks == list(range(199))


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("how", ["callback", "enqueued"])
def test_a_retried_trial_counts_in_its_failures_place(how, noisy):
    def values(failing):
        def flaky(trial):
            value = objective(trial)
            if trial.number in failing:
                raise RuntimeError("a lost node")
            return value

        def retry(study, trial):
            if trial.state.name == "FAIL" and how == "enqueued":
                study.enqueue_trial(trial.params)
            elif trial.state.name == "FAIL":
                RETRY()(study, trial)

        study = optuna.create_study(sampler=Sampler(seed=1, noisy=noisy))
        for trials in (30, 30 + len(failing)):
            study.optimize(flaky, trials, catch=(RuntimeError,), callbacks=[retry])
            study.sampler = Sampler(seed=1, noisy=noisy)
        return [trial.value for trial in study.trials if trial.value is not None]

    assert values({*range(2, 26, 3), 3, 41}) == values(set())
