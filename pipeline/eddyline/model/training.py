"""Trains a model on labelled transfers."""

import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from eddyline.durations import SECOND, format_duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.features.enrich import accepted_batches
from eddyline.features.graph import WindowGraph
from eddyline.features.inputs import interpret
from eddyline.features.settings import FeatureSettings
from eddyline.files.transfers import Transfers
from eddyline.model.boosters import fitter
from eddyline.model.feedback import BATCH_ROWS, Feedback
from eddyline.model.halving import Budget
from eddyline.model.inputs import Inputs
from eddyline.model.leaks import find_leaks
from eddyline.model.learning import Learned, labels_and_scores, learn
from eddyline.model.metrics import Curve
from eddyline.model.model import Model
from eddyline.model.options import TrainingOptions
from eddyline.model.review import review
from eddyline.model.screening import choose_inputs
from eddyline.model.split import TEST, Split
from eddyline.processing.memory import MemoryLimit
from eddyline.processing.processor import Processor
from eddyline.progress import progress
from eddyline.transfers.schema import FIELDS

log = logging.getLogger(__name__)

# Larger features are computed anew for each pass over them.
_MOST_BYTES_KEPT = 2 << 30
_MOST_SHARE_OF_MEMORY_KEPT = 0.25
# Marks a table whose rows have been through `interpret`, which must not see them again.
INTERPRETED = {b"eddyline.interpreted": b"1"}
_BASELINE_BUDGET_SHARE = 0.15
_FEW_POSITIVES = 20


@dataclass(frozen=True)
class Training:
    model: Model
    options: TrainingOptions
    parts: dict[str, dict[str, Any]]
    learned: Learned
    baseline: Learned
    """The same training without graph features."""
    left_out: dict[str, str]
    warnings: list[str]
    review: dict[str, Any]
    """The test rows' alerts as cases."""
    current: dict[str, Any] | None
    """The measures of the model in use, on the same test rows."""

    def summary(self) -> dict[str, Any]:
        """JSON-safe."""
        fit, measures = self.learned.fit, self.learned.measures()
        shares = fit.gains / (fit.gains.sum() or 1)
        importance = dict(zip(self.model.inputs.names, shares.tolist(), strict=True))
        return {
            "model": self.model.name,
            "threshold": self.model.threshold,
            **{name: part | measures.get(name, {}) for name, part in self.parts.items()},
            "without_graph_features": self.baseline.measures(),
            "review": self.review,
            **({"current": self.current} if self.current else {}),
            "library": self.options.library,
            "seed": self.options.seed,
            "trees": fit.rounds,
            "parameters": asdict(fit.parameters),
            "extra_columns": self.model.extra_columns,
            "left_out": self.left_out,
            "warnings": self.warnings,
            "importance": dict(sorted(importance.items(), key=lambda entry: -entry[1])),
            "trials": [asdict(trial) for trial in self.learned.trials],
        }


def accepted_table(
    transfers: Transfers, features: FeatureSettings, max_memory: int | None = None
) -> pa.Table:
    """A file without the rows that scoring it would set aside, such as duplicates."""
    processor = Processor(WindowGraph(features), memory=MemoryLimit(max_memory))
    batches = []
    for batch in accepted_batches(transfers, processor, BATCH_ROWS):
        processor.insert(batch)
        batches.append(batch)
    return pa.Table.from_batches(batches, transfers.schema).replace_schema_metadata(INTERPRETED)


def train(
    transfers: pa.Table,
    features: FeatureSettings,
    *,
    feedback: Feedback | None = None,
    current: Model | None = None,
    **choices: Any,
) -> Training:
    """`transfers` are in stream order, as a reader gives them. `choices` are `TrainingOptions`.

    Without `feedback`, verdicts come from the labels, if `features` say when those are known.
    """
    options = TrainingOptions(**choices)
    fitter(options.library)  # A missing library is reported before the long work.
    if transfers.schema.metadata != INTERPRETED:
        batches = (interpret(batch, features) for batch in transfers.to_batches())
        transfers = pa.Table.from_batches(batches, transfers.schema)
    if current:
        _check_comparable(current, transfers, features)
    is_late = bool(feedback or features.label_timing)
    feedback = feedback or Feedback.of_labels(transfers, features.label_timing)
    transfers, split = feedback.as_known(transfers) if is_late else (transfers, Split.of(transfers))
    inputs, left_out = choose_inputs(transfers, features, split, options)
    for name, why in left_out.items():
        log.info("The model leaves out the column %r: %s.", name, why)
    warnings = []

    def warn(message: str) -> None:
        log.warning("warning: %s", message)
        warnings.append(message)

    for name, f1 in find_leaks(transfers, inputs, split).items():
        warn(
            f"the column {name!r} alone nearly gives the label away (F1 {f1:.2f}); "
            "unless live transfers have it too, leave it out with --exclude"
        )

    needed = {*FIELDS, *inputs.extras, *features.extra_columns}
    needed.update(current.extra_columns if current else ())
    transfers = transfers.select([name for name in transfers.schema.names if name in needed])
    seconds = parse_duration(options.time_budget) / SECOND
    budget = Budget(seconds * (1 - _BASELINE_BUDGET_SHARE))
    log.info("Computing the features of %s transfers.", f"{transfers.num_rows:,}")
    enricher = _Enricher(transfers, features, feedback, options)
    log.info("Fitting trees, for at most %s.", format_duration(parse_duration(options.time_budget)))
    learned = learn(enricher, inputs, split, options, budget)
    log.info("Fitting without graph features, for comparison.")
    baseline = learn(
        lambda: transfers.to_batches(BATCH_ROWS),
        Inputs(inputs.numbers, inputs.categories),
        split,
        replace(options, candidates=min(options.candidates, 2)),
        Budget(seconds * _BASELINE_BUDGET_SHARE),
    )
    for doubt in _doubts(learned, budget):
        warn(doubt)
    model = Model(features, inputs, learned.fit.trees, learned.threshold)
    parts = split.summary(transfers)
    tested = transfers.filter(split.parts(transfers) == TEST)
    reviewed, compared = review(tested, learned.test_scores, learned.threshold), None
    if current:
        if current.features != features:
            enricher = _Enricher(transfers, current.features, feedback, options)
        score = partial(current.score, threads=options.threads)
        ((labels, scores),) = labels_and_scores(enricher(), split, {TEST: score})
        compared = {
            "model": current.name,
            "test": Curve(labels, scores).measures(current.threshold),
            "review": review(tested, scores, current.threshold),
        }
    training = Training(
        model, options, parts, learned, baseline, left_out, warnings, reviewed, compared
    )
    model.summary = training.summary()
    return training


def _check_comparable(current: Model, transfers: pa.Table, features: FeatureSettings) -> None:
    if missing := set(current.extra_columns).difference(transfers.schema.names):
        raise SettingsError(f"the current model reads '{min(missing)}', which these transfers lack")
    if current.features.conventions != features.conventions:
        raise SettingsError("the current model reads accounts or amounts by other conventions")


def _doubts(learned: Learned, budget: Budget) -> Iterator[str]:
    if budget.ran_out:
        yield "the time budget cut the search short, so the same seed may give another model"
    curve = learned.validation
    chance = curve.positives / curve.rows
    if curve.positives < _FEW_POSITIVES:
        yield f"the threshold rests on only {curve.positives} of the validation rows being positive"
    if curve.average_precision < min(2 * chance, chance + 0.05):
        yield "the model does little better than chance on the validation rows"


class _Enricher:
    """Replays the transfers with their features."""

    def __init__(
        self,
        transfers: pa.Table,
        features: FeatureSettings,
        feedback: Feedback,
        options: TrainingOptions,
    ) -> None:
        self._feedback = feedback
        self._transfers, self._features, self._threads = transfers, features, options.threads
        memory = MemoryLimit(options.max_memory)
        # One processor for all passes, so that each of its warnings is given once.
        self._processor = Processor(self._empty_graph(), memory=memory)
        room = min(_MOST_BYTES_KEPT, _MOST_SHARE_OF_MEMORY_KEPT * memory.limit)
        fits_in_memory = 4 * transfers.num_rows * len(features.columns) <= room
        self._kept = list(self._enriched()) if fits_in_memory else None

    def __call__(self) -> Iterator[pa.RecordBatch]:
        return iter(self._kept or self._enriched())

    def _empty_graph(self) -> WindowGraph:
        return WindowGraph(self._features, threads=self._threads)

    def _enriched(self) -> Iterator[pa.RecordBatch]:
        try:
            with progress(self._transfers.num_rows, "transfers") as count_done:
                for batch in self._feedback.replay(self._transfers, self._processor):
                    yield batch
                    count_done(batch.num_rows)
        finally:
            self._processor.graph = self._empty_graph()
