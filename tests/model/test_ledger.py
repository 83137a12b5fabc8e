"""A stream's ledger as training data."""

from eddyline.clients.verdicts import VerdictSender
from eddyline.model.ledger import read_ledger
from eddyline.wire.verdicts import Verdict
from tests.stream.harness import transfer, wait_until
from tests.support import in_process


def test_an_erased_account_is_left_out_with_its_verdicts_until_it_returns(stream):
    ends = [("secret", "b"), ("a", "b"), ("a", "secret"), ("a", "c")]
    past = [transfer(str(n), n, *pair) for n, pair in enumerate(ends)]
    worker = stream.start("--preset", "paper").wait_for("Running")
    stream.send(past)
    wait_until(lambda: stream.committed() == 4)
    subjects = [{"transfer": past[0]}, {"transfer": past[1]}, {"account": "secret"}]
    verdicts = [Verdict.from_dict({"verdict": "confirmed"} | subject) for subject in subjects]
    VerdictSender(stream.cluster).send(verdicts)
    stream.send([transfer("4", 4, "secret", "c")])
    wait_until(lambda: stream.committed() == 5)
    in_process("forget", "secret", *stream.options)
    stream.send([transfer("5", 100, "secret", "d")])
    wait_until(lambda: stream.committed() == 6)
    worker.stop()

    data = read_ledger(stream.cluster)
    assert data.transfers["id"].to_pylist() == ["1", "3", "5"]
    assert data.transfers["label"].to_pylist()[:2] == [1, 0]
    ((rows_before, (kept,)),) = data.feedback.arrivals
    assert (rows_before, kept.transfer.id) == (2, "1")
