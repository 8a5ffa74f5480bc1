"""Installs eipwatch as a user would, away from the checkout, and runs its demo there."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

from tests.processes import ServiceProcess
from tests.support import ROOT, ok

PAGE = {"Accept": "text/html"}
EVERY_COMMANDS_HELP = """
from app.cli.main import COMMANDS, _application
for name in COMMANDS:
    _application([name])([name, "--help"], standalone_mode=False)
"""


def run(*command, cwd=None):
    ended = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def find_python(version):
    """This Python, one on the PATH, or one of pyenv's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    named = shutil.which(f"python{version}")
    for python in filter(
        None, [sys.executable, named, *pyenv.glob(f"versions/{version}.*/bin/python")]
    ):
        said = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
        if said.startswith(f"Python {version}."):
            return python
    return pytest.skip(f"Python {version} is not installed")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return next(folder.glob("eipwatch-*.whl"))


def test_the_wheel_holds_every_source_file_and_nothing_else(wheel):
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "app", "migrations"]
    sources = run(*listing, cwd=ROOT).splitlines()
    with ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == {re.sub("^migrations/", "app/migrations/", name) for name in sources}


def pinned_versions():
    """So that a library's release today cannot fail yesterday's commit."""
    return re.findall(r"^(\w.*) \\$", (ROOT / "requirements.txt").read_text(), re.MULTILINE)


def lowest_versions():
    """Each direct dependency at its lower bound. pip chooses the rest to suit."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"]["chat"])
    return [
        f"{each.name}=={next(bound.version for bound in each.specifier if '=' in bound.operator)}"
        for each in wanted
    ]


@pytest.mark.parametrize(
    ("source", "version", "pins"),
    [
        *((s, v, pinned_versions) for s in ("wheel", "git") for v in ("3.11", "3.13")),
        ("wheel", "3.11", lowest_versions),
    ],
)
def test_the_demo_runs_from_an_installation(wheel, source, version, pins, tmp_path):
    programs = tmp_path / "a venv" / "bin"
    run(find_python(version), "-m", "venv", programs.parent)
    (tmp_path / "pins.txt").write_text("\n".join(pins()))
    package = f"{wheel}[chat]" if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(programs / "pip", "install", "--no-compile", "-c", tmp_path / "pins.txt", package)
    run(programs / "python", "-I", "-c", EVERY_COMMANDS_HELP)

    variables = {"EIPWATCH_DATA_DIR": str(tmp_path / "data"), "PYTHONPATH": ""}
    with ServiceProcess(tmp_path, variables, [programs / "eipwatch", "demo"], tmp_path) as demo:
        client = demo.ready().client
        token = re.search(r"/signin\?token=([\w-]+)", demo.printed.read_text())[1]
        client.headers["Authorization"] = f"Bearer {token}"
        assert ok(client.get("/alarms"))["items"]
        assert "P-101" in client.get("/assets/P-101/map", headers=PAGE).text
        for path in ("/static/app.css", "/metrics", "/openapi.json", "/ui/review", "/"):
            assert client.get(path, headers=PAGE).status_code == 200, path
        workbook = client.get("/exports/events?asset_id=P-101&format=xlsx").content
        assert ok(client.post("/imports?dry_run=true", content=workbook))["read"]
        assert demo.stop() == 0
    shutil.rmtree(programs.parent)
