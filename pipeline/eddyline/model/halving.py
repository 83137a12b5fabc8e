"""Successive halving: many candidates try a few rows, and the better half try twice as many."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from tqdm import tqdm

from eddyline.cpus import available_cpus
from eddyline.model.boosters import Fit, Parameters, fitter
from eddyline.model.inputs import Inputs
from eddyline.model.options import TrainingOptions
from eddyline.model.sampling import Samples

log = logging.getLogger(__name__)

_FINALISTS = 2
# On fewer positives than this, luck would pick the winners.
_FEWEST_POSITIVES = 100


class Budget:
    """Seconds to spend on fitting. They run only inside `spending`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.ran_out = False
        """Whether any fit was cut short, so that another run may give another model."""

    @property
    def seconds_left(self) -> float:
        return max(self._seconds, 0)

    @contextmanager
    def spending(self, share: float) -> Iterator[threading.Event]:
        """Gives an event that is set once this share of what remains has gone."""
        over = threading.Event()
        timer = threading.Timer(min(self._seconds * share, threading.TIMEOUT_MAX), over.set)
        start = time.monotonic()
        timer.start()
        try:
            yield over
        finally:
            timer.cancel()
            self.ran_out |= over.is_set()
            self._seconds -= time.monotonic() - start
            over.set()


@dataclass(frozen=True)
class Trial:
    rows: int
    parameters: Parameters
    rounds: int
    average_precision: float


def search(
    samples: Samples, inputs: Inputs, options: TrainingOptions, budget: Budget
) -> tuple[Fit, list[Trial]]:
    """The best fit on all rows of the sample, and every trial on the way."""
    random = np.random.default_rng(options.seed)
    candidates = [Parameters(), *(_draw(random) for _ in range(options.candidates - 1))]
    shares = _shares(len(candidates), int(samples.train.labels.sum()))
    trials = []
    for rung, share in enumerate(shares):
        thinned = replace(samples, train=samples.train.thinned(share, random))
        log.info(
            "Round %d of %d: %d fits on %s rows; at most %.0f s of fitting are left.",
            rung + 1,
            len(shares),
            len(candidates),
            f"{len(thinned.train.labels):,}",
            budget.seconds_left,
        )
        # One part of the time is left over for the final fit.
        with budget.spending(1 / (len(shares) - rung + 1)) as over:
            fits = _fit_all(candidates, thinned, inputs, options, over)
        rows = len(thinned.train.labels)
        trials += [Trial(rows, fit.parameters, fit.rounds, fit.average_precision) for fit in fits]
        fits.sort(key=lambda fit: -fit.average_precision)
        candidates = [fit.parameters for fit in fits[: math.ceil(len(candidates) / 2)]]
    return fits[0], trials


def _shares(candidates: int, positives: int) -> list[float]:
    """Of the sample, for each rung."""
    shares = [1.0]
    while candidates * shares[0] > _FINALISTS and positives * shares[0] / 2 >= _FEWEST_POSITIVES:
        shares.insert(0, shares[0] / 2)
    return shares


def _fit_all(
    candidates: list[Parameters],
    samples: Samples,
    inputs: Inputs,
    options: TrainingOptions,
    over: threading.Event,
) -> list[Fit]:
    """Side by side. Once time is over, only the first candidate is still sure to get its turn."""
    fit = fitter(options.library)

    def attempt(parameters: Parameters) -> Fit | None:
        if over.is_set() and parameters is not candidates[0]:
            return None
        return fit(
            samples.train,
            samples.validation,
            inputs,
            parameters,
            seed=options.seed,
            must_stop=over.is_set,
        )

    with ThreadPoolExecutor(options.threads or available_cpus()) as pool:
        attempts = pool.map(attempt, candidates)
        title = f"Fitting on {len(samples.train.labels):,} rows"
        try:
            return list(filter(None, tqdm(attempts, title, len(candidates), False, disable=None)))
        except KeyboardInterrupt:
            over.set()
            raise


def _draw(random: np.random.Generator) -> Parameters:
    def between(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.2g}")

    return Parameters(
        learning_rate=between(0.05, 0.15),
        leaves=round(between(8, 48)),
        l2=between(1, 50),
        least_leaf_weight=between(0.1, 10),
        column_share=between(0.2, 0.5),
        positive_weight=between(1, 10),
    )
