"""The manual's `console`, `python` and `gql` blocks work, and its links lead somewhere."""

import os
import re
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from eddyline import Pattern
from eddyline.kafka.cluster import Cluster
from tests.support import ROOT
from tests.wire.producers import send_recipes
from tests.wire.registry import StandInRegistry

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python|gql)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch, request):
    blocks = BLOCK.findall(page.read_text())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    if any("eddyline run" in code for _, code in blocks):
        cluster = Cluster(request.getfixturevalue("broker"), f"docs-{uuid.uuid4().hex[:8]}")
        cluster.ensure_topic(cluster.topic("transactions"), 1)
        monkeypatch.setenv("EDDYLINE_BROKER", cluster.broker)
        monkeypatch.setenv("EDDYLINE_NAME", cluster.name)
    if any("$REGISTRY" in code for _, code in blocks):
        registry = StandInRegistry().__enter__()
        request.addfinalizer(registry.__exit__)
        send_recipes(cluster, registry.url)
        monkeypatch.setenv("REGISTRY", registry.url)
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        if language == "gql":
            # Later commands know it by the first file that the page names.
            name = re.search(r"`(\w+\.gql)`", page.read_text())[1]
            Path(name).write_text(code)
            Pattern.read(name)
        for command in re.findall(r"^\$ (.*)", code, re.MULTILINE):
            result = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert result.returncode == 0, f"{command}\n{result.stderr}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
