"""Help, settings, and what the container files ask of the commands."""

import re
import shlex
import subprocess
import sys

import pyarrow.parquet as pq
import pytest
import yaml

from eddyline.broker.jars import KAFKA_VERSION
from eddyline.cli.main import COMMANDS, load_command
from tests.support import ROOT, eddyline

STREAM = ROOT / "tests/features/cases/stream.csv"


def assert_options_exist(name, arguments):
    known = {
        flag for param in load_command(name).params for flag in (*param.opts, *param.secondary_opts)
    }
    assert {argument for argument in arguments if re.match(r"--?[a-z]", argument)} <= known


def output_and_imports(*arguments):
    result = eddyline(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    return result.stdout, {line.rsplit("|", 1)[-1].strip() for line in result.stderr.splitlines()}


def test_help_imports_no_heavy_library():
    output, imported = output_and_imports("--help")
    assert all(name in output for name in COMMANDS)
    assert "click" in imported
    assert not imported & {"numpy", "pyarrow", "lightgbm", "faust", "confluent_kafka", "aiohttp"}


def test_a_command_imports_no_pandas_although_it_is_installed(tmp_path):
    _, imported = output_and_imports("enrich", STREAM, "-o", tmp_path / "out.csv")
    assert "pyarrow.lib" in imported
    assert "pandas.core" not in imported


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_of_its_own_options(name):
    example = shlex.split(load_command(name).epilog.split("Example:")[1])
    assert example[:2] == ["eddyline", name]
    assert_options_exist(name, example)


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    config, output = tmp_path / "settings.toml", tmp_path / "out.parquet"
    config.write_text(
        'preset = "paper"\ncycle_bins = [2]\nweb-port = 1\n[enrich]\ncycle_bins = [3, 4]'
    )

    def bins(*flags, **env):
        eddyline("enrich", STREAM, "-o", output, "--config", config, *flags, env=env)
        return [name for name in pq.read_schema(output).names if name.startswith("cycle")]

    assert bins() == ["cycle_3", "cycle_4"]
    assert bins(EDDYLINE_CYCLE_BINS="5") == ["cycle_5"]
    assert bins("--cycle-bins", "6", EDDYLINE_CYCLE_BINS="5") == ["cycle_6"]


def test_the_manuals_settings_file_is_understood(tmp_path):
    (example,) = re.findall(
        r"```toml\n(.*?)```", (ROOT / "docs/settings.md").read_text(), re.DOTALL
    )
    (tmp_path / "settings.toml").write_text(example)
    options = (
        load_command("run")
        .make_context("run", ["--config", str(tmp_path / "settings.toml")])
        .params
    )
    assert options["kafka"]["sasl.username"] == "eddyline"
    assert (options["rates"]["USD"], options["web_port"]) == ("0.92", 8080)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["enrich", "absent.csv", "-o", "out.csv"], "does not exist"),
        (["enrich", STREAM, "-o", "out.doc"], "cannot tell a format"),
        (["enrich", STREAM, "-o", "out.csv", "--window", "long"], "not a length of time"),
        (["enrich", STREAM, "-o", "out.csv", "--config", "typo.toml"], "no setting named 'windw'"),
        (["score", STREAM, "-o", "out.csv", "--model", "."], "not a model folder"),
        (["run", "--replica", "1"], "below --replicas"),
        (["run", "--name", "a b"], "cannot name a topic"),
        (["run", "-X", "no.such=1"], "no.such"),
        (["enrch"], "No such command"),
    ],
)
def test_a_mistake_is_one_line(tmp_path, arguments, message):
    (tmp_path / "typo.toml").write_text('windw = "1h"')
    result = subprocess.run(
        [sys.executable, "-m", "eddyline", *arguments], capture_output=True, text=True, cwd=tmp_path
    )
    (line,) = result.stderr.splitlines()
    assert result.returncode in (1, 2)
    assert message in line


def test_the_stubs_match_the_core(tmp_path):
    # PyO3 gives each module an `__all__`, which the stubs need not repeat.
    (allowed := tmp_path / "allowed").write_text(r".*\.__all__")
    stubtest = [
        sys.executable,
        "-m",
        "mypy.stubtest",
        "eddyline._core",
        "--mypy-config-file",
        "pyproject.toml",
    ]
    result = subprocess.run(
        [*stubtest, "--allowlist", allowed], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


def test_the_compose_stack_holds_together():
    stack = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    services = stack["services"]
    assert services["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert {volume.split(":")[0] for volume in service["volumes"]} <= stack["volumes"].keys()
        for needed, how in service.get("depends_on", {}).items():
            assert ("healthcheck" in services[needed]) == (how["condition"] == "service_healthy")
        if "build" in service:
            assert_options_exist(service["command"][0], service["command"])


def test_the_image_copies_what_exists_and_is_not_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    copied = [
        name
        for line in re.findall(r"^COPY (.*)", dockerfile, re.MULTILINE)
        for name in line.split()[:-1]
    ]
    assert "Cargo.lock" in copied
    assert all((ROOT / name).exists() for name in copied)
    assert re.findall(r"^USER (\w+)", dockerfile, re.MULTILINE) == ["eddyline"]
