"""The real kernels, on whatever adapter there is: lavapipe, where `make test` installs it."""

import random
import signal
import subprocess
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from eddyline.errors import SettingsError
from eddyline.graphs import count_cycles, find_cycles, load_graph
from eddyline.graphs.gpu.device import DeviceError, Kernels, open_device
from tests.support import EDDYLINE, eddyline, public_data

pytestmark = pytest.mark.filterwarnings("ignore:the adapter .* is software")
both = pytest.mark.parametrize("algorithm", ["v-fec", "t-fec"])
ENDLESS = list(permutations(range(30), 2))


@pytest.fixture(autouse=True)
def adapter():
    try:
        open_device()
    except DeviceError as error:
        pytest.skip(str(error))


@pytest.fixture
def chunks(monkeypatch):
    """The depth of each chunk that is dispatched, and whether it began inside a block's edges."""
    seen, expand = [], Kernels.expand

    def noting(self, chunk, offsets):
        seen.append((chunk.depth, chunk.skip > 0))
        return expand(self, chunk, offsets)

    monkeypatch.setattr(Kernels, "expand", noting)
    return seen


def from_least(cycle):
    least = cycle.index(min(cycle))
    return (*cycle[least:], *cycle[:least])


def on_gpu(graph, **options):
    listing = find_cycles(graph, device="gpu", **options)
    return sorted(from_least(cycle.accounts) for cycle in listing), listing.counts


@both
def test_random_graphs_equal_networkx(algorithm):
    for seed in range(16):
        rng = random.Random(seed)
        # Past 32 vertices, several share a bit of a path's mask.
        size, edges = rng.choice([(9, 30), (70, 125)])
        network = nx.gnm_random_graph(size, edges, seed=seed, directed=True)
        network.add_edge(3, 3)
        shortest, longest = rng.choice([1, 1, 3]), rng.choice([None, 3, 7])
        through = rng.choice([None, None, 3, next(iter(network.edges))])

        def passes(cycle, through=through):
            return through in (None, *cycle, *zip(cycle, cycle[1:] + cycle[:1], strict=True))

        cycles = nx.simple_cycles(network, longest)
        expected = sorted(from_least(c) for c in cycles if len(c) >= shortest and passes(c))
        options = {"min_length": shortest, "max_length": longest, "through": through, "loops": True}
        listed, counts = on_gpu(network, algorithm=algorithm, **options)
        assert listed == expected, seed
        assert counts == count_cycles(network, **options)


@both
def test_a_buffer_so_small_that_every_level_is_chunked(algorithm, chunks):
    network = nx.gnm_random_graph(9, 52, seed=1, directed=True)
    listed, _ = on_gpu(network, algorithm=algorithm, max_length=5, gpu_buffer=384)
    assert listed == sorted(map(from_least, nx.simple_cycles(network, 5)))
    assert {depth for depth, is_split in chunks if is_split} == {depth for depth, _ in chunks}


@both
def test_a_hub_of_100_000_edges(algorithm):
    leaves = np.arange(2, 100_002)
    zeros, ones = np.zeros_like(leaves), np.ones_like(leaves)
    star = load_graph(np.column_stack([np.r_[zeros, leaves], np.r_[leaves, zeros]]))
    funnel = load_graph(np.column_stack([np.r_[zeros, leaves, 1], np.r_[leaves, ones, 0]]))
    for graph, length in [(star, 2), (funnel, 3)]:
        options = {"device": "gpu", "algorithm": algorithm}
        assert count_cycles(graph, **options).by_size == {length: 100_000}
        table = find_cycles(graph, gpu_buffer=1 << 20, **options).table()
        passed = table["accounts"].combine_chunks().values.to_numpy().reshape(-1, length)
        assert np.array_equal(np.sort(passed.max(axis=1)), leaves)


@both
@pytest.mark.parametrize(
    ("name", "longest", "cycles"),
    [
        ("out.moreno_taro_taro", None, 21_671),
        ("epa.net", None, 142),
        ("email-Eu-core.txt.gz", 3, 124_765),
        pytest.param("p2p-Gnutella04.txt.gz", 6, 1_768, marks=pytest.mark.full_size),
        pytest.param("baywet.paj", 6, 193_333, marks=pytest.mark.full_size),
        pytest.param("moreno_sheep.edges", None, 19_727_891, marks=pytest.mark.full_size),
    ],
)
def test_known_counts(algorithm, name, longest, cycles):
    path = public_data(f"graphs/{name}")
    assert count_cycles(path, device="gpu", algorithm=algorithm, max_length=longest).total == cycles


def test_a_listing_has_the_edges_that_the_cpu_gives():
    rows = [("a", "b", 10), ("a", "b", 20), ("b", "c", 20), ("c", "a", 40), ("c", "b", 50)]
    for algorithm in ("v-fec", "t-fec"):
        assert sorted(find_cycles(rows, device="gpu", algorithm=algorithm)) == sorted(
            find_cycles(rows)
        )
    assert count_cycles([("a", "b")], device="gpu").total == 0


def test_a_limit_ends_an_endless_search():
    listed, counts = on_gpu(ENDLESS, limit=1000)
    assert (len(set(listed)), counts.total, counts.truncated) == (1000, 1000, True)


def test_what_it_cannot_do_is_an_error():
    with pytest.raises(DeviceError, match="a larger --gpu-buffer"):
        count_cycles(nx.cycle_graph(20, nx.DiGraph), device="gpu", gpu_buffer=256)
    for options in ({"window": 5}, {"algorithm": "johnson"}, {"cluster": "local:2"}):
        with pytest.raises(SettingsError, match="GPU"):
            count_cycles([(1, 2, 3)], device="gpu", **options)


def test_a_lost_device_is_an_error_and_the_next_search_opens_another():
    batches = find_cycles(ENDLESS, device="gpu", gpu_buffer=1 << 16).batches()
    next(batches)
    open_device().destroy()
    with pytest.raises(DeviceError, match="was lost"):
        next(batches)
    assert count_cycles([(1, 2), (2, 1)], device="gpu").total == 1


def test_the_command_names_its_adapter_and_heeds_ctrl_c(tmp_path):
    (tmp_path / "full").write_text("".join(f"{a} {b}\n" for a, b in ENDLESS))
    command = [*EDDYLINE, "cycles", "full", "--device", "gpu", "--list", "-"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            # The header comes before the search begins.
            assert process.stdout.readline() and process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130, errors
    assert open_device().adapter.summary in errors


def test_without_an_adapter_nothing_falls_back(tmp_path):
    (tmp_path / "ring").write_text("a b\nb a\n")
    no_adapter = {"WGPUPY_WGPU_ADAPTER_NAME": "no such adapter"}
    result = eddyline("cycles", tmp_path / "ring", "--device", "gpu", status=1, env=no_adapter)
    assert "no GPU adapter" in result.stderr
    assert not result.stdout
