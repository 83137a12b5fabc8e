"""Precision against recall, as SVG."""

from collections.abc import Iterator, Mapping

import numpy as np

from eddyline.model.learning import Learned
from eddyline.model.report.markup import Markup, tag

_LEFT, _TOP, _WIDTH, _HEIGHT = 52, 10, 440, 290
_POINTS = 400


def precision_recall_chart(models: Mapping[str, Learned]) -> Markup:
    """On the test rows. Each key is the CSS class of its curve."""
    return tag(
        "svg",
        *_axes(),
        *(tag("g", *_curve(learned), class_=kind) for kind, learned in models.items()),
        viewBox=f"0 0 {_LEFT + _WIDTH + 20} {_TOP + _HEIGHT + 44}",
        role="img",
        aria_label="Precision against recall on the test rows, with and without graph features",
    )


def _axes() -> Iterator[Markup]:
    for share in np.linspace(0, 1, 6):
        x, y, text = _x(share), _y(share), f"{share:.0%}"
        yield tag("path", d=f"M{x} {_y(0)}V{_y(1)}M{_x(0)} {y}H{_x(1)}", class_="grid")
        yield tag("text", text, x=x, y=_y(0) + 18, text_anchor="middle")
        yield tag("text", text, x=_x(0) - 6, y=y + 4, text_anchor="end")
    yield tag("text", "Recall", x=_x(0.5), y=_y(0) + 38, text_anchor="middle")
    upright = f"translate(11 {_y(0.5)}) rotate(-90)"
    yield tag("text", "Precision", transform=upright, text_anchor="middle")


def _curve(learned: Learned) -> Iterator[Markup]:
    curve = learned.test
    # Steps, since no threshold gives what lies between two points.
    points = np.unique(np.searchsorted(curve.recall, np.linspace(0, 1, _POINTS)[1:]))
    steps = "".join(f"V{_y(curve.precision[at])}H{_x(curve.recall[at])}" for at in points)
    yield tag("path", d=f"M{_x(0)} {_y(curve.precision[points[0]])}{steps}", class_="curve")
    chosen = curve.measures(learned.threshold)
    yield tag("circle", cx=_x(chosen["recall"]), cy=_y(chosen["precision"]), r=5)


def _x(recall: float) -> float:
    return round(_LEFT + float(recall) * _WIDTH, 1)


def _y(precision: float) -> float:
    return round(_TOP + (1 - float(precision)) * _HEIGHT, 1)
