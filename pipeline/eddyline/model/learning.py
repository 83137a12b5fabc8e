"""From enriched transfers to measured trees: sample, search, set the threshold, refit, test."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline._core.forest import Forest
from eddyline.model.boosters import Fit, Parameters, fitter
from eddyline.model.halving import Budget, Trial, search
from eddyline.model.inputs import Inputs
from eddyline.model.metrics import Curve
from eddyline.model.options import TrainingOptions
from eddyline.model.sampling import Samples, Scorer, draw_samples
from eddyline.model.split import TEST, VALIDATION, Split, labels_of

Replay = Callable[[], Iterable[pa.RecordBatch]]
"""Gives the same enriched transfers each time, in stream order."""

_PILOT = Parameters(learning_rate=0.2, positive_weight=1, most_rounds=60)
_PILOT_BUDGET_SHARE = 0.15


@dataclass(frozen=True)
class Learned:
    fit: Fit
    trials: list[Trial]
    threshold: float
    validation: Curve
    """Of the search's winner, which was fitted without these rows."""
    test: Curve
    test_scores: NDArray[np.float64]

    def measures(self) -> dict[str, dict[str, Any]]:
        curves = {"validation": self.validation, "test": self.test}
        return {part: curve.measures(self.threshold) for part, curve in curves.items()}


def learn(
    replay: Replay, inputs: Inputs, split: Split, options: TrainingOptions, budget: Budget
) -> Learned:
    """The test rows are scored last, and decide nothing."""
    samples = draw_samples(replay(), inputs, split, options.seed)
    if not samples.are_whole:
        samples = _hard_samples(samples, replay, inputs, split, options, budget)
    winner, trials = search(samples, inputs, options, budget)
    # An alert rate is a promise about one model's scores, which a refit would shift.
    final = winner if options.alert_rate else _refit(winner, samples, inputs, options, budget)
    scorers = {VALIDATION: _scorer(winner, inputs, options), TEST: _scorer(final, inputs, options)}
    of_validation, of_test = labels_and_scores(replay(), split, scorers)
    validation, test = Curve(*of_validation), Curve(*of_test)
    threshold = validation.threshold(options.alert_rate)
    return Learned(final, trials, threshold, validation, test, of_test[1])


def _hard_samples(
    even: Samples,
    replay: Replay,
    inputs: Inputs,
    split: Split,
    options: TrainingOptions,
    budget: Budget,
) -> Samples:
    """Draws again, favouring the negatives that a quick pilot model takes for positives.

    Those few decide the precision, and an even draw loses nearly all of them.
    """
    with budget.spending(_PILOT_BUDGET_SHARE) as over:
        fit = fitter(options.library)
        pilot = fit(
            even.train, even.validation, inputs, _PILOT, seed=options.seed, must_stop=over.is_set
        )
    score = _scorer(pilot, inputs, options)

    def importance(batch: pa.RecordBatch) -> NDArray[np.float64]:
        # The root and the floor keep some easy rows, and bound their weights.
        return np.sqrt(score(batch) + 1e-6)

    return draw_samples(replay(), inputs, split, options.seed + 1, importance)


def _refit(
    winner: Fit, samples: Samples, inputs: Inputs, options: TrainingOptions, budget: Budget
) -> Fit:
    """The same number of trees on the validation rows too, which are the most like tomorrow's."""
    parameters = replace(winner.parameters, most_rounds=winner.rounds)
    with budget.spending(1) as over:
        fit = fitter(options.library)
        refit = fit(
            samples.together(), None, inputs, parameters, seed=options.seed, must_stop=over.is_set
        )
    # Fewer trees would not suit the winner's threshold.
    return refit if refit.rounds == winner.rounds else winner


def labels_and_scores(
    batches: Iterable[pa.RecordBatch], split: Split, scorers: dict[int, Scorer]
) -> list[tuple[NDArray[Any], ...]]:
    found: dict[int, list[tuple[NDArray[np.int8], NDArray[np.float64]]]] = defaultdict(list)
    for batch in batches:
        parts, labels = split.parts(batch), labels_of(batch)
        for part, score in scorers.items():
            if (rows := parts == part).any():
                found[part].append((labels[rows], score(batch)[rows]))
    return [tuple(map(np.concatenate, zip(*found[part], strict=True))) for part in scorers]


def _scorer(fit: Fit, inputs: Inputs, options: TrainingOptions) -> Scorer:
    forest = Forest(fit.trees, inputs.names)
    return lambda batch: forest.score(batch, inputs.encode_extras(batch), options.threads)
