"""`--features-sample` and `--prune-groups`, for those who do not read the features topic."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.clients.tail import Tail
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from tests.stream.harness import assert_same, from_file, payments
from tests.support import ROOT

RULE = ["--rule", "temporal_cycle_3+"]


def test_alerts_and_a_sample_have_their_features_written(stream):
    table = payments(12_000)
    stream.produce(table, "--format", "arrow")
    stream.run(*RULE, "--features-sample", "0.25")
    scores = from_file("score", table, stream.folder, *RULE)
    assert_same(stream.table("scores"), scores, exactly=True)

    written, whole = stream.table("features"), from_file("enrich", table, stream.folder)
    is_written = pc.is_in(whole["id"], written["id"].combine_chunks()).to_numpy()
    assert_same(written, whole.filter(is_written), exactly=True)
    is_alert = scores["alert"].to_numpy()
    assert is_alert.any()
    assert is_written[is_alert].all()
    assert 0.24 < is_written[~is_alert].mean() < 0.26

    tail, end = Tail(stream.cluster, "features"), 0
    for message in tail.messages():
        first, end = end, Tag.of(message).end
        assert Tag.of(message).first == first
        assert tail.decode(message).num_rows == np.count_nonzero(is_written[first:end])
    assert end == len(table)

    log = stream.run("--rule", "cycle", "--rescore")
    assert "passing over what was written with --features-sample" in log
    assert stream.rows("scores") == len(table)


def test_pruned_groups_are_the_streams_settings(stream):
    stream.produce(table := payments(2000), "--format", "arrow")
    lean = [*RULE, "--prune-groups", "--features-sample", "0"]
    assert "Computing the groups temporal_cycle\n" in stream.run(*lean)
    scores = from_file("score", table, stream.folder, *RULE)
    assert_same(stream.table("scores"), scores, exactly=True)
    written = stream.table("features")
    assert written["id"] == scores.filter(scores["alert"])["id"]
    assert "cycle_2" not in written.column_names
    assert "enriches and scores" in stream.run(*lean, "--stage", "enrich", status=1)


def test_a_stored_sample_opens():
    message = (ROOT / "tests/stored/features-2.arrows").read_bytes()
    batch = arrow.decode(message, "features", "the sample")
    assert batch == pa.ipc.open_stream(message).read_next_batch()
    assert arrow.is_sample(batch.schema)
    assert batch["temporal_cycle_3"].to_pylist() == [1]
