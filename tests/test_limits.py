"""The machine's limits, as containers state them."""

import os

import pytest

from eddyline import cgroups
from eddyline.cpus import available_cpus
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.processing import memory
from eddyline.processing.memory import MemoryLimit, MemoryLimitError, available_memory
from eddyline.sizes import parse_size
from tests.support import ROOT, eddyline
from tests.web.support import fetch, started


@pytest.fixture
def container(tmp_path, monkeypatch):
    def describe(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    return describe


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/pod/app", {"pod/cpu.max": "350000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        (
            "2:cpu,cpuacct:/docker/1\n1:memory:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_threads_keep_to_affinity_and_quota(container, membership, files, cpus):
    container(membership, files)
    assert available_cpus() == cpus


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/pod/app", {"pod/memory.max": "1000000", "pod/app/memory.max": "max"}),
        ("1:memory:/", {"memory/memory.limit_in_bytes": "1000000"}),
    ],
)
def test_memory_keeps_to_the_containers_limit(container, membership, files):
    assert available_memory() > 10**8
    container(membership, files)
    assert available_memory() == 10**6


def test_sizes():
    assert [parse_size(text) for text in ("16GB", "1.5g", "512 MiB")] == [16e9, 1.5e9, 2**29]
    for text in ("16", "0GB", "lots", "-1GB"):
        with pytest.raises(SettingsError, match="not an amount of memory"):
            parse_size(text)


def test_near_the_limit_it_warns_once_and_at_it_says_what_to_shorten(monkeypatch, caplog):
    monkeypatch.setattr(memory, "_SECONDS_BETWEEN_CHECKS", 0)
    limit, used = MemoryLimit(10**9), iter([7e8, 8.5e8, 9e8, 9.6e8])
    monkeypatch.setattr(limit, "used", used.__next__)
    for warnings in (0, 1, 1):
        limit.check(FeatureSettings.of())
        assert len(caplog.messages) == warnings
    with pytest.raises(MemoryLimitError, match=r"960 MB.*--habit-window.*90d.*--preset live"):
        limit.check(FeatureSettings.of())


@pytest.mark.parametrize("command", [["enrich"], ["score", "--rule", "cycle"]])
def test_a_file_command_out_of_memory_leaves_no_output(tmp_path, command):
    options = ["-o", tmp_path / "out.csv", "--max-memory", "1MB"]
    result = eddyline(*command, ROOT / "tests/features/cases/stream.csv", *options, status=1)
    assert "error: out of memory" in result.stderr
    assert not list(tmp_path.iterdir())


def test_serve_out_of_memory_refuses_and_stops():
    with started("serve", "--rule", "cycle", "--max-memory", "1MB") as (process, url):
        row = b'{"source": "a", "target": "b", "timestamp": 1}'
        assert fetch(f"{url}score", row).status == 503
        assert process.wait(60) == 1
