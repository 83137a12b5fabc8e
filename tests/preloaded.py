"""What the server of `tests.forked` imports, as a worker would."""

import importlib

from eddyline.cli import unused_imports

unused_imports.block()
for name in (
    "eddyline.cli.run",
    "eddyline.kafka.watchdog",
    "eddyline.model.boosters.lightgbm",
    "eddyline.model.folder",
    "eddyline.wire.avro_alerts",
    "eddyline.worker.assembly",
    "eddyline.worker.monitoring.web",
    # Faust imports these on first use.
    "faust.tables",
    "faust.transport.drivers.aiokafka",
    # A child runs the main module of the tests again.
    "pytest",
):
    importlib.import_module(name)
unused_imports.unblock()
