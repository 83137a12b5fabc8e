"""Builds an sdist and a wheel from it, and runs `eddyline demo` from the installed wheel.

An install from git works too if git holds every file of the sdist. The build shares the checkout's
target folder and interpreter, so cargo compiles nothing that `make install` has compiled. It still
fails if a source file is missing.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MATURIN = "maturin>=1.9,<2"
PIP = (sys.executable, "-m", "pip")
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("EDDYLINE_", "PYTHON", "VIRTUAL_ENV"))
} | {"CARGO_TARGET_DIR": str(ROOT / "target")}
# The demo would not notice that these are missing.
DATA_FILES = (
    "graphs/gpu/levels.wgsl",
    "patterns/library/*.csv",
    "patterns/library/*.gql",
    "web/static/index.html",
    "web/static/vendor/cytoscape-*.js",
    "web/static/vendor/cytoscape-LICENSE.txt",
)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="eddyline-installs-") as temporary:
        folder = Path(temporary).resolve()
        sdist = build_sdist(folder)
        if (ROOT / ".git").exists():
            expect_in_git(sdist)
        wheel = build_wheel(sdist, folder)
        try_wheel(wheel, folder)
    print(f"{sdist.name} built {wheel.name}, and the demo ran from it")


def build_sdist(folder: Path) -> Path:
    scripts = environment_with(MATURIN, folder / "tools")
    run(scripts / "maturin", "sdist", "--out", folder, cwd=ROOT)
    return next(folder.glob("*.tar.gz"))


def expect_in_git(sdist: Path) -> None:
    with tarfile.open(sdist) as archive:
        packed = {member.name.partition("/")[2] for member in archive if member.isfile()}
    tracked = run("git", "ls-files", "-z", cwd=ROOT).split("\0")
    missing = sorted(packed - {*tracked, "PKG-INFO"})
    expect(not missing, f"an install from git would lack {', '.join(missing)}")


def build_wheel(sdist: Path, folder: Path) -> Path:
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, sdist, cwd=folder)
    wheel = next(folder.glob("*.whl"))
    expect("-abi3-" in wheel.name, f"{wheel.name} is not an abi3 wheel")
    return wheel


def try_wheel(wheel: Path, folder: Path) -> None:
    scripts = environment_with(wheel, folder / "user")
    where = "import eddyline; print(eddyline.__path__[0])"
    package = Path(run(scripts / "python", "-c", where, cwd=folder).strip())
    expect(package.is_relative_to(scripts.parent), f"eddyline comes from {package}")
    for needed in DATA_FILES:
        expect(any(package.glob(needed)), f"{needed} is not installed")
    output = run(scripts / "eddyline", "demo", cwd=folder)
    expect("CASE" in output and "Caught" in output, f"the demo showed no case:\n{output}")


def environment_with(requirement: str | Path, place: Path) -> Path:
    """The folder of its scripts."""
    venv.create(place, symlinks=True)
    run(*PIP, "--python", place / "bin/python", "install", "--no-compile", requirement, cwd=place)
    return place / "bin"


def run(*command: str | Path, cwd: Path) -> str:
    result = subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    shown = " ".join(map(str, command))
    expect(result.returncode == 0, f"{shown} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


def expect(holds: bool, problem: str) -> None:
    if not holds:
        raise SystemExit(problem)


if __name__ == "__main__":
    main()
