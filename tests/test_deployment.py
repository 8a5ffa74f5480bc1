import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from app.settings import Settings
from tests.support import ROOT


def read(name):
    return (ROOT / name).read_text("utf-8")


def test_every_setting_reaches_the_container():
    named = re.findall(
        r"^(?: +)(EIPWATCH_\w+)[:=]", read("docker-compose.yml") + read("Dockerfile"), re.M
    )
    assert sorted(named) == sorted(f"EIPWATCH_{name.upper()}" for name in Settings.model_fields)


@pytest.mark.parametrize(
    ("file", "extra"), [("requirements.txt", "chat"), ("requirements-dev.txt", "dev")]
)
def test_the_pins_satisfy_the_project(file, extra):
    project = tomllib.loads(read("pyproject.toml"))["project"]
    pins = dict(re.findall(r"^([\w-]+)==(\S+)", read(file), re.MULTILINE))
    for wanted in map(
        Requirement, project["dependencies"] + project["optional-dependencies"][extra]
    ):
        pinned = pins.get(canonicalize_name(wanted.name))
        assert pinned, f"{wanted} is not in {file}; run `make lock`"
        assert pinned in wanted.specifier
