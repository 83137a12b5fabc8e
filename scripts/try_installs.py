"""Installs Eddyline from a wheel, an sdist and git, and runs `eddyline demo` from each.

Each goes into a new environment outside the checkout. The builds share the checkout's target
folder, so that the Rust dependencies are compiled once.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OWN_CRATES = ("--package", "eddyline-engine", "--package", "eddyline-python")
MATURIN = "maturin>=1.9,<2"
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("EDDYLINE_", "PYO3_", "PYTHON", "VIRTUAL_ENV"))
} | {"CARGO_TARGET_DIR": str(ROOT / "target")}
# Each source install compiles our crates again. Optimising them would prove nothing more.
UNOPTIMISED = " ".join(
    f"--config profile.release.package.{crate}.opt-level=0" for crate in OWN_CRATES[1::2]
)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="eddyline-installs-") as temporary:
        folder = Path(temporary)
        try:
            wheel, sdist = build(folder)
            try_install("wheel", str(wheel), folder)
            ENVIRONMENT["MATURIN_PEP517_ARGS"] = UNOPTIMISED
            try_install("sdist", str(sdist), folder)
            if (ROOT / ".git").exists():
                try_install("git", f"git+{ROOT.as_uri()}", folder)
            else:
                print("git: skipped, since this is not a clone")
        finally:
            # Git gave the last commit, which cargo must not mistake for the working tree.
            run("cargo", "clean", "--release", *OWN_CRATES, cwd=ROOT)


def build(folder: Path) -> tuple[Path, Path]:
    start, scripts = time.monotonic(), new_environment(folder)
    install(MATURIN, scripts)
    run(scripts / "maturin", "sdist", "--out", folder, cwd=ROOT)
    run(*pip(scripts), "wheel", "--no-deps", "--wheel-dir", folder, ROOT, cwd=folder)
    (wheel,), (sdist,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    expect("-abi3-" in wheel.name, f"{wheel.name} is not an abi3 wheel")
    print(f"built {wheel.name} and {sdist.name} ({time.monotonic() - start:.0f} s)", flush=True)
    return wheel, sdist


def try_install(name: str, requirement: str, folder: Path) -> None:
    start, scripts = time.monotonic(), new_environment(folder)
    install(requirement, scripts)
    where = "import eddyline; print(eddyline.__path__[0])"
    package = Path(run(scripts / "python", "-c", where, cwd=folder).strip())
    expect(package.is_relative_to(scripts.parent), f"{name}: eddyline comes from {package}")
    for needed in ("graphs/gpu/levels.wgsl", "patterns/library/*.gql", "patterns/library/*.csv"):
        expect(any(package.glob(needed)), f"{name}: {needed} is not installed")
    # The demo opens no browser, so it would not notice that the page's files are missing.
    for needed in ("index.html", "vendor/cytoscape-*.js", "vendor/cytoscape-LICENSE.txt"):
        expect(any(package.glob(f"web/static/{needed}")), f"{name}: {needed} is not installed")
    output = run(scripts / "eddyline", "demo", cwd=folder)
    expect("CASE" in output and "Caught" in output, f"{name}: the demo showed no case:\n{output}")
    print(f"{name}: installed, and the demo ran ({time.monotonic() - start:.0f} s)", flush=True)


def new_environment(folder: Path) -> Path:
    """Always at one path, since PyO3 is compiled again for each path to Python."""
    place = folder.resolve() / "environment"
    shutil.rmtree(place, ignore_errors=True)
    venv.create(place, symlinks=True)
    return place / "bin"


def pip(scripts: Path) -> list[str | Path]:
    return [sys.executable, "-m", "pip", "--python", scripts / "python"]


def install(requirement: str, scripts: Path) -> None:
    run(*pip(scripts), "install", "--no-compile", requirement, cwd=scripts.parent)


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
