"""Writes a model folder: what `Model.load` reads, and what a person reads."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

from eddyline.errors import SettingsError
from eddyline.files.output import atomic
from eddyline.model.model import MANIFEST_FILE, TREES_FILE
from eddyline.model.report import render_report
from eddyline.model.training import Training

REPORT_FILE = "report.html"
SUMMARY_FILE = "training.json"

_NATIVE_FILES = ("lightgbm.txt", "xgboost.json")
_ALL_FILES = (MANIFEST_FILE, TREES_FILE, REPORT_FILE, SUMMARY_FILE, *_NATIVE_FILES)


def check_destination(folder: Path) -> None:
    """An earlier model may be replaced, and nothing else."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise SettingsError(f"{nearest} is not a folder that can be written to")
    present = [name for name in _ALL_FILES if (folder / name).exists()]
    if present and TREES_FILE not in present:
        raise SettingsError(f"{folder} is not a model folder, and its {present[0]} would be lost")


def save(training: Training, folder: Path) -> None:
    check_destination(folder)
    folder.mkdir(parents=True, exist_ok=True)
    files = training.model.files() | {
        SUMMARY_FILE: json.dumps(training.summary(), indent=2) + "\n",
        REPORT_FILE: render_report(training),
    }
    files.update([training.learned.fit.native_file])
    # No file is moved into place until all are written.
    with ExitStack() as moves:
        for name, text in files.items():
            moves.enter_context(atomic(folder / name)).write_bytes(text.encode())
    for stale in set(_NATIVE_FILES).difference(files):
        (folder / stale).unlink(missing_ok=True)
