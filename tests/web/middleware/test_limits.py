"""Input past each limit, sent to a real service whose memory is capped."""

import io
import zipfile
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

from tests.processes import ServiceProcess
from tests.support import ADMIN_HEADERS, FIXTURES, ok, post

MEGABYTE = 2**20
HEADROOM = 500 * MEGABYTE


def workbook_that_unpacks_to(megabytes):
    packed = io.BytesIO((FIXTURES / "exports" / "two-sheets.xlsx").read_bytes())
    with (
        zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet9.xml", "w", force_zip64=True) as sheet,
    ):
        for _ in range(megabytes):
            sheet.write(b" " * MEGABYTE)
    return packed.getvalue()


def status_of_announcing(port, path, size):
    """The refusal must come before the body is sent."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST", path, headers=ADMIN_HEADERS | {"Content-Length": str(size)})
        return connection.getresponse().status


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_DATA"), reason="no cap on memory on this system")
def test_each_limit_refuses_within_the_cap(tmp_path, environment):
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
    with ServiceProcess(tmp_path, environment) as service:
        client, process = service.ready().client, psutil.Process(service.process.pid)
        ok(client.put("/sources/feed", json={"preset": "maximo"}))
        cap = process.memory_info().data + HEADROOM
        process.rlimit(psutil.RLIMIT_DATA, (cap, cap))

        for path in ("/events", "/webhooks/feed", "/imports", "/signin"):
            assert status_of_announcing(service.port, path, 10**10) == 413, path
        refusals = [
            client.post("/events", content=b"[" * (4 * MEGABYTE)),
            client.post("/events", content=b"[" + b"{}," * MEGABYTE + b"{}]"),
            client.post("/analyze", json={"intervals": [1] * MEGABYTE}),
            client.post("/growth", json={"trials": 10**9, "histories": 10**9}),
            client.post("/imports", content=workbook_that_unpacks_to(1100)),
            client.get("/assets/A/map?limit=1000000000&lookback=1000000"),
        ]
        assert all(refusal.status_code in (413, 422) for refusal in refusals), refusals
        for body in (f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e11;</a>', "<a>" * 10_000):
            assert ok(client.post("/webhooks/feed", content=body))["state"] == "held"
        assert post(client, "A", "2024-01-01")["status"] == "created"
