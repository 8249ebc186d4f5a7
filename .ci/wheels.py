"""Check that pip would find a wheel of every dependency on Windows and on both kinds of Mac.

pip takes the newest version that is allowed, even if that has to be compiled. So uv first finds
those versions, and then looks for their wheels. Nothing is installed.
"""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from packaging.requirements import Requirement

PYTHONS = ("3.11", "3.13")
PURE_PYTHON = "pyrubberband"  # comes as source only, and needs no compiler


def mac(machine: str, version: int) -> tuple[str, str, dict[str, str]]:
    kernel = f"Darwin Kernel Version {version + 9}.1.0"
    markers = {"sys_platform": "darwin", "platform_machine": machine, "platform_version": kernel}
    return f"{machine.replace('arm64', 'aarch64')}-apple-darwin", f"{version}.0", markers


SYSTEMS = [  # uv's name, the version of macOS, and the markers that uv cannot know
    ("x86_64-pc-windows-msvc", "", {"sys_platform": "win32", "platform_machine": "AMD64"}),
    mac("x86_64", 12),
    *(mac("arm64", version) for version in (12, 13, 14)),
]


def resolve(wanted: str, system: str, macos: str, python: str, *options: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--no-annotate"]
    command += ["--python-platform", system, "--python-version", python, *options]
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos, "UV_SYSTEM_CERTS": "1"}
    done = subprocess.run(command, input=wanted, env=env, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{system} {macos}, Python {python}:\n{done.stderr}")
    return done.stdout


def check(needs: list[Requirement], system: str, macos: str, markers: dict[str, str]) -> None:
    lines = [f"{n.name}{n.specifier}" for n in needs if not n.marker or n.marker.evaluate(markers)]
    for python in PYTHONS:
        newest = resolve("\n".join(lines), system, macos, python)
        wheels_only = "--only-binary", ":all:", "--no-binary", PURE_PYTHON
        resolve(newest, system, macos, python, "--no-deps", "--offline", *wheels_only)


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    needs = [Requirement(text) for text in project["dependencies"]]
    with ThreadPoolExecutor(len(SYSTEMS)) as pool:  # the time goes on waiting for the index
        list(pool.map(lambda system: check(needs, *system), SYSTEMS))
    print(f"Wheels resolve for {len(SYSTEMS)} systems and Python {' and '.join(PYTHONS)}.")


if __name__ == "__main__":
    main()
