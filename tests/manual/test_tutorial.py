"""Runs the tutorial's commands as they are printed."""

import os
import re
import shlex
from email import message_from_bytes, policy

import pytest

from tests.manual.export import write_export
from tests.processes import EIPWATCH, ServiceProcess
from tests.support import ROOT, alarms_of, ok

pytestmark = pytest.mark.slow

# These need a checkout that is not yet set up. `make install-check` and test_demo.py try them.
SET_UP = {"make demo", ". .venv/bin/activate"}


def test_the_commands_lead_from_an_export_to_a_digest(
    tmp_path, environment, eipwatch, monkeypatch, request
):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    failures, printed = write_export(tmp_path / "orders.csv"), {}
    monkeypatch.chdir(tmp_path)
    for line in (line for line in "".join(blocks).splitlines() if line not in SET_UP):
        program, *arguments = shlex.split(line)
        if program == "export":
            monkeypatch.setenv(*arguments[0].split("="))
        elif arguments == ["serve"]:
            service = ServiceProcess(tmp_path, dict(os.environ), (*EIPWATCH, *arguments))
            request.addfinalizer(service.__exit__)
            client = service.__enter__().ready().client
        else:
            code, output, errors = eipwatch(*arguments)
            printed[line] = output + errors
            assert (program, code) == ("eipwatch", 0), errors

    assert ok(client.get("/modes"))["failures"] == failures
    settings = ok(client.get("/settings"))
    assert (settings["timezone"], settings["alarm_test"]) == ("Europe/Berlin", "speed_up")
    [path] = (tmp_path / "data" / "outbox").glob("*.eml")
    assert str(path.parent) in printed["eipwatch digest --send"].replace("\n", "")
    mail = message_from_bytes(path.read_bytes(), policy=policy.default)
    worst = alarms_of(client, level="alarm")[0]["asset_id"]
    assert mail["To"] == "you@example.com"
    assert worst in mail.get_body(("plain",)).get_content()
    assert worst in printed["eipwatch digest"]
