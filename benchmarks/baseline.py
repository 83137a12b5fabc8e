"""What one would write without Eddyline: Faust's `take`, Snap ML, LightGBM's `predict`.

It has the easier task: the paper's features only, at least once, and no evidence or ledger.
Run as `python -m benchmarks.baseline BROKER INPUT OUTPUT MODEL`.
"""

import sys
import tempfile
from collections.abc import AsyncIterable
from datetime import datetime
from typing import Any

import faust
import lightgbm
import numpy as np

from benchmarks.snap import paper_preprocessor


def main(broker: str, input_topic: str, output_topic: str, model_file: str) -> None:
    app = faust.App(
        output_topic,
        broker=f"kafka://{broker}",
        web_enabled=False,
        datadir=tempfile.mkdtemp(),
        stream_buffer_maxsize=16_384,
        topic_disable_leader=True,
    )
    scores = app.topic(output_topic, value_serializer="json")
    preprocessor, model = paper_preprocessor(), lightgbm.Booster(model_file=model_file)
    accounts: dict[str, int] = {}

    def row(number: int, transfer: dict[str, Any]) -> list[float]:
        ends = [accounts.setdefault(transfer[end], len(accounts)) for end in ("source", "target")]
        seconds = datetime.fromisoformat(transfer["timestamp"]).timestamp()
        return [number, *ends, seconds, transfer["amount"]]

    @app.agent(app.topic(input_topic, value_serializer="json"))
    async def score(stream: Any) -> AsyncIterable[None]:
        seen = 0
        async for batch in stream.take(2048, within=0.1):
            rows = np.array([row(seen + index, transfer) for index, transfer in enumerate(batch)])
            seen += len(batch)
            predicted = model.predict(preprocessor.transform(rows)[:, 4:]).tolist()
            # One message a batch, as Eddyline sends, rather than one a transfer.
            await scores.send(value={t["id"]: p for t, p in zip(batch, predicted, strict=True)})

    faust.Worker(
        app, loglevel="error", quiet=True, redirect_stdouts=False
    ).execute_from_commandline()


if __name__ == "__main__":
    main(*sys.argv[1:])
