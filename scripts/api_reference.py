"""Writes docs/api.md from the docstrings. Run it after changing a public name or its docstring."""

import ast
import importlib
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"

_INTRODUCTION = """# API reference

`python scripts/api_reference.py` writes this page from the docstrings. [Python](python.md) is the
guide."""
_FIRST = ("read", "enrich", "train", "score", "Model", "GraphFeatures", "FeatureSettings")
_OTHERS = (
    "files.options.ReadOptions",
    "transfers.conventions.Conventions",
    "model.options.TrainingOptions",
    "sklearn.GraphFeatureTransformer",
    "simulation.simulate",
)
_WIDTH = 100


def render() -> str:
    package, graphs = map(importlib.import_module, ("eddyline", "eddyline.graphs"))
    top = {
        f"eddyline.{name}": getattr(package, name)
        for name in dict.fromkeys([*_FIRST, *package.__all__])
    }
    errors = {name: item for name, item in top.items() if _is_error(item)}
    of_graphs = {f"eddyline.graphs.{name}": getattr(graphs, name) for name in graphs.__all__}
    main = {
        n: item for n, item in top.items() if n not in errors and item not in of_graphs.values()
    }
    sections = {
        "Transfers, features and models": main,
        "Options and helpers": {f"eddyline.{name}": _imported(name) for name in _OTHERS},
        "Whole graphs": of_graphs,
        "Errors and warnings": errors,
    }
    parts = [_INTRODUCTION]
    for title, items in sections.items():
        parts.append(f"## {title}")
        for name, item in items.items():
            parts += _entry(name, item)
    return "\n\n".join(filter(None, parts)) + "\n"


def _imported(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(f"eddyline.{module}"), attribute)


def _is_error(item: object) -> bool:
    return isinstance(item, type) and issubclass(item, Exception)


def _entry(name: str, item: Any) -> Iterator[str]:
    """From the source, which has the annotations as written and the docstrings of fields."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(item))).body
    yield f"### `{name}`"
    if isinstance(node, ast.FunctionDef):
        yield from _function(node, node.name)
        return
    assert isinstance(node, ast.ClassDef)
    methods = [member for member in node.body if isinstance(member, ast.FunctionDef)]
    yield from (_signature(m, node.name) for m in methods if m.name == "__init__")
    yield ast.get_docstring(node) or ""
    if fields := list(_fields(node)):
        yield "\n".join(["| Attribute | Type | Default | Meaning |", "|---|---|---|---|", *fields])
    for method in methods:
        if not (method.name.startswith("_") or _is_property(method)):
            yield from _function(method, f"{node.name}.{method.name}")


def _function(node: ast.FunctionDef, name: str) -> list[str]:
    return [_signature(node, name), ast.get_docstring(node) or ""]


def _signature(node: ast.FunctionDef, name: str) -> str:
    given, defaults = node.args, [None] * len(node.args.args) + node.args.defaults
    parameters = [
        *map(_parameter, given.args, defaults[len(given.defaults) :]),
        *([f"*{ast.unparse(given.vararg)}"] if given.vararg else ["*"] * bool(given.kwonlyargs)),
        *map(_parameter, given.kwonlyargs, given.kw_defaults),
        *([f"**{ast.unparse(given.kwarg)}"] if given.kwarg else []),
    ]
    parameters = [parameter for parameter in parameters if parameter not in ("self", "cls")]
    returned = ast.unparse(node.returns) if node.returns else "None"
    ending = ")" if returned == "None" else f") -> {returned}"
    text = f"{name}({', '.join(parameters)}{ending}"
    if len(text) > _WIDTH:
        text = "\n".join([f"{name}(", *(f"    {parameter}," for parameter in parameters), ending])
    # Not `python`, since the manual's tests run such blocks.
    return f"```py\n{text}\n```"


def _parameter(argument: ast.arg, default: ast.expr | None) -> str:
    return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")


def _fields(node: ast.ClassDef) -> Iterator[str]:
    for member, following in pairwise([*node.body, None]):
        if isinstance(member, ast.AnnAssign):
            is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            meaning = following.value.value if is_text else ""  # type: ignore[union-attr]
            cells = [ast.unparse(member.target), ast.unparse(member.annotation), _default(member)]
        elif isinstance(member, ast.FunctionDef) and _is_property(member) and member.returns:
            meaning = ast.get_docstring(member) or ""
            cells = [member.name, ast.unparse(member.returns), ""]
        else:
            continue
        if not cells[0].startswith("_"):
            row = [*(cell and f"`{cell}`" for cell in cells), " ".join(meaning.split())]
            yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"


def _default(member: ast.AnnAssign) -> str:
    value = member.value
    if isinstance(value, ast.Call):
        value = next((k.value for k in value.keywords if k.arg == "default"), None)
    return ast.unparse(value) if isinstance(value, ast.Constant | ast.Tuple) else ""


def _is_property(node: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator).endswith("property") for decorator in node.decorator_list)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
