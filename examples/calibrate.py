"""Calibrates a random epidemic's 20 weekly rates of infection to 140 daily counts of cases."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import mfcma

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("figure", nargs="?", type=Path, help="a new PNG file, to draw the fit in")
path = parser.parse_args().figure
if path and (path.exists() or not path.parent.is_dir()):
    parser.error(f"{path} is there already, or its folder isn't; name a new file to write")

WEEKS, PEOPLE = 20, 5_000_000
rng = np.random.default_rng(1)


def simulate(log_rates: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each day's new cases. Who falls ill, and who recovers, is drawn anew on every call."""
    healthy, ill, cases = PEOPLE, 5000, []
    for rate in np.repeat(0.2 * np.exp(log_rates), 7):
        cases.append(rng.binomial(healthy, -np.expm1(-rate * ill / PEOPLE)))
        healthy, ill = healthy - cases[-1], ill + cases[-1] - rng.binomial(ill, 0.2)
    return np.array(cases, float)


truth = 0.15 + 0.3 * np.cos(0.6 * np.arange(WEEKS))
observed = simulate(truth)


def residuals(log_rates: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.log1p(simulate(log_rates)) - np.log1p(observed)


start = np.zeros(WEEKS)
fit = mfcma.minimize(residuals, start, 0.1, residuals=True, max_evals=600, seed=1)
plain = mfcma.minimize(lambda x: np.sum(residuals(x) ** 2), start, 0.1, max_evals=600, seed=1)
fit_error, plain_error = (np.sqrt(np.mean((run.x - truth) ** 2)) for run in (fit, plain))
print(f"error of the rates: {fit_error:.3f} from the residuals, {plain_error:.3f} from f alone")

figure = Figure(figsize=(8, 3), layout="constrained")
cases, rates = figure.subplots(1, 2)
cases.semilogy(observed, ".", color="black", label="Observed")
rates.plot(0.2 * np.exp(truth), "o", color="black")
for label, x in {"Start": start, "From f alone": plain.x, "From the residuals": fit.x}.items():
    cases.semilogy(simulate(x), label=label)
    rates.plot(0.2 * np.exp(x))
cases.set(xlabel="Day", ylabel="New cases")
rates.set(xlabel="Week", ylabel="Rate of infection")
figure.legend(loc="outside upper center", ncols=4, frameon=False)
if path:
    figure.savefig(path, dpi=90, format="png")
