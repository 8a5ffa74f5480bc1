"""Builds the Dockerfile with buildah, which needs no engine, and serves from the result.

The base is a stand-in that `make image-check` makes: Debian with its own Python of that version.
"""

import json
import os
import re
import shutil
import ssl
import subprocess

import psutil
import pytest

from tests.processes import ServiceProcess
from tests.support import ROOT, ok

STAND_IN = ROOT / "build" / "stand-in-base.tar"
IMAGE = "localhost/eipwatch"
ORDER = {"asset_id": "P-101", "occurred_at": "2025-01-21", "work_order_id": "5013"}


class Buildah:
    """Keeps its images and containers in a folder, apart from the machine's own."""

    def __init__(self, folder):
        places = ("--root", folder / "images", "--runroot", folder / "run")
        self.command = ["buildah", "--storage-driver", "vfs", *places]

    def __call__(self, *arguments):
        ended = subprocess.run([*self.command, *arguments], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout.strip()


def store_stand_in(buildah, folder):
    [(base, python)] = set(re.findall(r"FROM (python:([\d.]+)\S*)", read("Dockerfile")))
    container = buildah("from", "scratch")
    buildah("add", container, STAND_IN, "/")
    # pip in the build must trust what this machine trusts, as behind a plant's proxy.
    (folder / "pip.conf").write_text("[global]\ncert = /etc/pip.pem\n")
    buildah("copy", container, folder / "pip.conf", "/etc/pip.conf")
    buildah(
        "copy", container, os.path.realpath(ssl.get_default_verify_paths().cafile), "/etc/pip.pem"
    )
    buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", container)
    said = buildah("run", "--isolation", "chroot", container, "python", "--version")
    assert said.startswith(f"Python {python}."), "the Makefile's Debian has another Python"
    buildah("commit", "--rm", container, f"localhost/{base}")


def read(name):
    return (ROOT / name).read_text("utf-8")


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buildah")
    try:
        buildah = Buildah(folder)
        store_stand_in(buildah, folder)
        # Only Docker's format keeps a health check.
        options = ("--isolation", "chroot", "--pull-never", "--format", "docker")
        buildah("build", *options, "--tag", IMAGE, ROOT)
        yield buildah
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Container(ServiceProcess):
    """A new container that runs the image's own command, as its own user, on loopback."""

    def __init__(self, buildah, folder, volume):
        self.config = json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]
        self._buildah, self._name = buildah, buildah("from", "--pull-never", IMAGE)
        [mounted_at] = self.config["Volumes"]
        if not volume.exists():
            # As Docker fills a new volume: from the image's folder, with its owner.
            in_image = buildah("mount", self._name) + mounted_at
            subprocess.run(["cp", "--archive", in_image, volume], check=True)
        # Or buildah would mount a folder of the container's own there, in place of ours.
        buildah("config", "--volume", f"{mounted_at}-", self._name)
        self._run = ["run", "--isolation", "chroot", "--volume", f"{volume}:{mounted_at}"]
        own = [*self.config["Entrypoint"], *self.config["Cmd"], "--host", "127.0.0.1"]
        super().__init__(folder, {}, [*buildah.command, *self._run, self._name, *own])

    def execute(self, *command):
        return self._buildah(
            *self._run, "--env", f"EIPWATCH_PORT={self.port}", self._name, *command
        )

    def service(self):
        """The process that `docker stop` would signal, below buildah's own."""
        below = psutil.Process(self.process.pid).children(recursive=True)
        return next(each for each in below if each.name() == "eipwatch")

    def stop(self):
        if self.process.poll() is None:
            self.service().terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()


def test_a_post_outlives_its_container(buildah, tmp_path):
    volume = tmp_path / "volume"
    with Container(buildah, tmp_path, volume) as first:
        first.ready()
        assert first.service().uids().real == 10001
        first.execute(*first.config["Healthcheck"]["Test"][1:])
        printed = first.execute("eipwatch", "token", "create", "Ann", "--role", "admin")
        token = re.search(r"eip_[\w-]+", printed)[0]
        first.client.headers["Authorization"] = f"Bearer {token}"
        assert ok(first.client.post("/events", json=ORDER))["status"] == "created"
        assert first.stop() == 0
        assert "eip_" not in first.printed.read_text() + first.log.read_text()
    assert (volume / "postgres" / "PG_VERSION").exists()
    assert not (volume / "postgres" / "postmaster.pid").exists()
    with pytest.raises(AssertionError, match="ConnectionRefusedError"):
        first.execute(*first.config["Healthcheck"]["Test"][1:])

    with Container(buildah, tmp_path, volume) as second:
        client = second.ready().client
        client.headers["Authorization"] = f"Bearer {token}"
        assert "P-101,2025-01-21,5013," in client.get("/exports/events").text
        assert "P-101" in client.get("/assets/P-101/map", headers={"Accept": "text/html"}).text
        assert client.get("/static/app.css").status_code == 200
