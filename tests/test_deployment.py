import re
import tomllib
from urllib.parse import urlsplit

import psycopg
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from app.environment import Settings
from app.workflows.admin.startup import open_service
from tests.processes import setup_sql
from tests.support import ROOT


def read(name):
    return (ROOT / name).read_text("utf-8")


def test_every_setting_and_a_private_authority_reach_the_container():
    service = yaml.safe_load(read("docker-compose.yml"))["services"]["eipwatch"]
    assert service["env_file"] == [{"path": ".env", "required": False}]
    # A name listed with no value would be unset in the container, whatever the file says.
    assert all(service["environment"].values())
    assert set(service["environment"]) <= {f"EIPWATCH_{n.upper()}" for n in Settings.model_fields}
    assert "./certs:/certs:ro" in service["volumes"]


@pytest.mark.parametrize("line_start", ["", "#?"], ids=["as shipped", "all switched on"])
def test_the_example_settings_are_known_and_valid(line_start):
    lines = re.findall(rf"^{line_start}EIPWATCH_(\w+)=(.*)", read(".env.example"), re.MULTILINE)
    given = {name.lower(): value for name, value in lines}
    assert "timezone" in given
    assert Settings(**given).model_fields_set >= set(given)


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


def test_the_manuals_sql_works_for_an_admin_who_is_no_superuser(database_url):
    """On the newest Postgres. `postgres_15` makes its database in the same way."""
    with psycopg.connect(database_url, autocommit=True) as connection:
        for statement in setup_sql("managed", "secret"):
            connection.execute(statement)
    url = f"postgresql://managed:secret@{urlsplit(database_url).netloc.partition('@')[2]}/managed"
    with open_service(Settings(database_url=url, timezone="UTC")) as service:
        service.database.check_can_store()
