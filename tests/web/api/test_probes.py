from pathlib import Path

import psutil
import psycopg
import pytest
from sqlalchemy import text


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_not_ready_while_the_disk_is_full(client, service, caplog):
    with service.reading() as transaction:
        pid = transaction.connection.scalar(text("SELECT pg_backend_pid()"))
    data = psutil.Process(pid).cwd()
    assert client.get("/readyz").status_code == 200
    # Where that server process will make its next temporary file, every write now fails.
    (Path(data) / "base" / "pgsql_tmp" / f"pgsql_tmp{pid}.1").symlink_to("/dev/full")
    assert client.get("/readyz").status_code == 503
    assert "No space left on device" in caplog.text
    assert client.get("/readyz").status_code == 200


def test_not_ready_while_the_database_only_reads(client, service, database_url):
    """A managed server turns read-only when its disk is nearly full."""
    name = database_url.rpartition("/")[2]
    with psycopg.connect(database_url) as admin:
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    service.database.close()
    assert [client.get(path).status_code for path in ("/readyz", "/healthz")] == [503, 200]
