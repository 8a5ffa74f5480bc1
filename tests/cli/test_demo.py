import json
import re

import httpx2
import pytest

from tests.processes import EIPWATCH, ServiceProcess
from tests.published import PUMP, assert_matches_published
from tests.support import alarms_of, ok, rows_of

pytestmark = pytest.mark.slow


def test_the_demo_prints_a_link_and_a_post_that_work_and_leaves_real_data_alone(
    tmp_path, environment, client
):
    with ServiceProcess(tmp_path, environment, (*EIPWATCH, "demo")) as demo:
        assert_matches_published([row["p"] for row in rows_of(demo.ready().client)], PUMP)
        assert len(alarms_of(demo.client, level="alarm")) > 5
        fixes = {alarm["fix"]["state"] for alarm in alarms_of(demo.client, outcome="cause_found")}
        assert fixes == {"holding", "too_early", "failing_again"}
        assert all(each["cost"] > 0 for each in ok(demo.client.get("/modes"))["items"])
        digests = ok(demo.client.get("/digests"))["items"]
        assert any(each["state"] == "sent" and "new alarms" in each["subject"] for each in digests)
        printed = demo.printed.read_text()
        link = re.search(r"http\S+signin\S+", printed)[0]
        assert "in alarm" in httpx2.get(link, follow_redirects=True, trust_env=False).text
        token, body = re.search(r"curl .* 'Authorization: (.*?)' .* -d '(.*)'", printed).groups()
        posted = demo.client.post(
            "/events", json=json.loads(body), headers={"Authorization": token}
        )
        assert (ok(posted)["row"]["n"], posted.json()["row"]["level"]) == (14, "alarm")
    assert ok(client.get("/assets"))["items"] == []
