"""What a signal handler may do to a graph that is in mid-search."""

import signal

import pytest

from eddyline import GraphFeatures, StateError
from tests.features.streams import table_of


@pytest.mark.parametrize("threads", [1, 2])
def test_a_handler_can_save_the_graph_but_not_change_it(tmp_path, threads):
    links = [(a, b, 0, 1) for a in range(60) for b in range(60)]
    graph = GraphFeatures("paper", exact=True, threads=threads).fit(table_of(links))
    endless = table_of(links[:10])

    def save_and_leave(*_):
        if graph.transfers == len(links):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
            return
        graph.save(tmp_path / "graph")
        with pytest.raises(StateError, match="signal handler"):
            graph.transform(endless)
        raise SystemExit

    previous = signal.signal(signal.SIGVTALRM, save_and_leave)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
    try:
        with pytest.raises(SystemExit):
            graph.transform(endless)
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert GraphFeatures.load(tmp_path / "graph").transfers == len(links) + 10
