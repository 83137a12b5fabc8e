"""The report's sections, from the result down to how it was reached."""

from importlib.resources import files
from typing import Any

from eddyline.model.model import Model
from eddyline.model.report.chart import precision_recall_chart
from eddyline.model.report.markup import Markup, table, tag
from eddyline.model.split import PARTS
from eddyline.model.training import Training

Summary = dict[str, Any]

_MOST_INPUTS_SHOWN = 20
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
    "style-src 'unsafe-inline'\">"
)


def render_report(training: Training) -> str:
    summary = training.summary()
    title = f"Eddyline model {training.model.name}"
    style = Markup(files(__package__).joinpath("report.css").read_text(encoding="utf-8"))
    main = tag(
        "main",
        tag("h1", title),
        _verdict(summary, training.options.alert_rate),
        *(tag("p", f"Warning: {text}.", class_="warning") for text in training.warnings),
        _measures(summary),
        tag("div", _curves(training), _top(summary), class_="pair"),
        _review(summary),
        _importance(summary, training.model),
        _data(summary),
        _search(summary),
    )
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def _section(title: str, note: str, *content: Markup) -> Markup:
    return tag("section", tag("h2", title), tag("p", note, class_="note"), *content)


def _verdict(summary: Summary, alert_rate: float | None) -> Markup:
    test = summary["test"]
    aim = "the best F1" if alert_rate is None else f"an alert rate of {100 * alert_rate:g}%"
    return tag(
        "p",
        f"On the latest {test['rows']:,} transfers, which had no say in training, the model raises "
        f"{test['alerts']:,} alerts and catches {round(test['recall'] * test['positives']):,} of "
        f"{test['positives']:,} positives. A transfer alerts from a score of "
        f"{summary['threshold']:.4g}, chosen on the validation rows for {aim}.",
    )


def _measures(summary: Summary) -> Markup:
    names = {
        "f1": "F1",
        "precision": "Precision",
        "recall": "Recall",
        "average_precision": "Average precision",
    }
    baseline = summary["without_graph_features"]["test"]
    cards = (
        tag(
            "div",
            tag("span", name),
            tag("strong", f"{summary['test'][key]:.3f}"),
            tag("small", f"{baseline[key]:.3f} without graph features"),
        )
        for key, name in names.items()
    )
    return tag("div", *cards, class_="cards")


def _curves(training: Training) -> Markup:
    legend = tag(
        "p",
        tag("span", "With graph features", class_="with"),
        tag("span", "Without", class_="without"),
        class_="legend",
    )
    chart = precision_recall_chart({"without": training.baseline, "with": training.learned})
    return _section("Precision and recall", "Test rows. A dot marks the threshold.", chart, legend)


def _top(summary: Summary) -> Markup:
    test, baseline = summary["test"], summary["without_graph_features"]["test"]["precision_at"]
    rows = (
        (
            f"{int(top):,}",
            f"{precision:.1%}",
            f"{baseline[top]:.1%}",
            f"{min(test['positives'] / int(top), 1):.1%}",
        )
        for top, precision in test["precision_at"].items()
    )
    return _section(
        "Precision at the top",
        "The share of positives among the test rows with the highest scores.",
        table(("Top", "With graph features", "Without", "Best possible"), rows, "numbers"),
    )


def _review(summary: Summary) -> Markup:
    models = {"This one": summary}
    if current := summary.get("current"):
        models[f"The current one, {current['model']}"] = current
    rows = (
        (
            name,
            f"{own['test']['average_precision']:.3f}",
            f"{own['review']['cases']:,}",
            f"{own['review']['schemes_caught']:,} of {own['review']['schemes']:,}",
            f"{own['review']['schemes_per_100_cases']:.0f}",
            f"{own['review']['schemes_in_first_100_cases']:,}",
        )
        for name, own in models.items()
    )
    heads = ("Model", "Average precision", "Cases", "Schemes caught", "Per 100 cases")
    return _section(
        "Cases to review",
        "Test rows. A scheme is the bad transfers that would make one case.",
        table((*heads, "In the first 100"), rows, "numbers"),
    )


def _importance(summary: Summary, model: Model) -> Markup:
    labels = dict(zip(model.inputs.names, model.labels, strict=True))
    used = [(name, share) for name, share in summary["importance"].items() if share > 0]
    rows = (
        (
            tag("div", labels[name], tag("code", name) if name in model.inputs.features else ""),
            f"{share:.1%}",
            tag("div", class_="bar", style=f"width:{share / used[0][1]:.1%}"),
        )
        for name, share in used[:_MOST_INPUTS_SHOWN]
    )
    return _section(
        "Feature importance",
        f"Each input's share of the trees' gain. They use {len(used)} of {len(labels)} inputs.",
        table(("Input", "Share", ""), rows, "importance"),
    )


def _data(summary: Summary) -> Markup:
    parts = (
        (
            name.capitalize(),
            part["from"],
            part["to"],
            f"{part['rows']:,}",
            f"{part['positives']:,}",
            f"{part['f1']:.3f}" if "f1" in part else "",
        )
        for name, part in ((name, summary[name]) for name in PARTS)
    )
    extras = [
        *((name, f"Read as {kind}.") for name, kind in summary["extra_columns"].items()),
        *((name, f"Left out: {why}.") for name, why in summary["left_out"].items()),
    ]
    return _section(
        "Data",
        "Split by time. Ids, labels and absolute times never reach the model.",
        table(("Part", "From", "To", "Transfers", "Positives", "F1"), parts, "numbers"),
        *([table(("Extra column", "Use"), extras)] if extras else []),
    )


def _search(summary: Summary) -> Markup:
    shown = [name for name in summary["parameters"] if name != "most_rounds"]
    rows = (
        (
            f"{trial['rows']:,}",
            *(f"{trial['parameters'][name]:g}" for name in shown),
            trial["rounds"],
            f"{trial['average_precision']:.3f}",
        )
        for trial in summary["trials"]
    )
    names = (name.replace("_", " ").capitalize() for name in shown)
    return _section(
        "Search",
        f"Successive halving with {summary['library']} and seed {summary['seed']}, judged on "
        f"validation rows. The best fit on the most rows wins: {summary['trees']} trees.",
        table(("Rows", *names, "Trees", "Average precision"), rows, "numbers"),
    )
