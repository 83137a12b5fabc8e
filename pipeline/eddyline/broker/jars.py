"""Apache Kafka's jars, resolved once through Maven."""

import logging
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from eddyline.errors import BrokerError

log = logging.getLogger(__name__)

KAFKA_VERSION = "4.1.2"

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>eddyline</groupId>
  <artifactId>broker</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId>
      <artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


def can_run_kafka() -> bool:
    return bool(shutil.which("java")) and (_cached().is_dir() or bool(shutil.which("mvn")))


def kafka_jars() -> Path:
    """The folder appears whole, so its being there means that it is complete."""
    jars = _cached()
    if jars.is_dir():
        return jars
    if not shutil.which("mvn"):
        raise BrokerError(
            "Maven is needed once, to fetch Apache Kafka: install it, or use --broker"
        )
    log.info("Fetching Apache Kafka %s through Maven into %s", KAFKA_VERSION, jars)
    jars.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jars.parent) as work:
        Path(work, "pom.xml").write_text(_POM)
        command = [
            "mvn",
            "--batch-mode",
            "--quiet",
            "dependency:copy-dependencies",
            "-DoutputDirectory=jars",
        ]
        maven = subprocess.run(
            command, cwd=work, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        if maven.returncode:
            raise BrokerError(
                f"Maven could not fetch Apache Kafka: {(maven.stdout or maven.stderr)[:400]}"
            )
        try:
            Path(work, "jars").rename(jars)
        except OSError:
            # Another process may have got there first.
            if not jars.is_dir():
                raise
    return jars


def _cached() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "eddyline" / f"kafka-{KAFKA_VERSION}"
