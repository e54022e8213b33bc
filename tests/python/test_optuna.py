import math
import pickle

import optuna
import pytest

from mfcma.optuna import Sampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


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
