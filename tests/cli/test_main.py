import subprocess
import sys
from importlib import import_module

import pytest
import typer

from app.cli.main import COMMANDS, main
from tests.support import ROOT


def test_the_table_lists_every_command_under_its_module():
    found = {}
    for path in (ROOT / "app" / "cli").glob("*.py"):
        if commands := getattr(import_module(f"app.cli.{path.stem}"), "commands", None):
            found |= dict.fromkeys(typer.main.get_group(commands).commands, path.stem)
    assert found == {name: module for name, (module, _) in COMMANDS.items()}


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["--help", "serve"], 0, "Load a backup."),
        (["analyse"], 2, "'analyze'"),
        (["--", "analyze", "13", "99", "885"], 0, "Forecast"),
    ],
)
def test_the_command_is_found_among_the_arguments(arguments, code, said, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["eipwatch", *arguments])
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == code
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "pydantic"}), (["analyze", "13", "99"], {"sqlalchemy", "fastapi"})],
)
def test_a_command_loads_no_large_library_that_it_does_not_use(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "app", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & unwanted
