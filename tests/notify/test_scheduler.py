import logging
import subprocess
import sys
import threading

import pytest

from app.errors import UnavailableError
from app.scheduler import Job, job_threads, jobs_of, running, scheduled
from tests.notify.servers import html_of, text_of
from tests.support import ROOT, alarms_of, post, post_pump

PATIENCE = 60


def test_a_posted_failure_reaches_a_real_smtp_server(service, client, mail):
    post_pump(client, events=13)
    assert post(client, "P-101", "2025-01-21", "5013")["row"]["level"] == "alarm"
    arrived = threading.Event()
    mail.on_data = lambda _: arrived.set()

    with scheduled(service):
        assert arrived.wait(PATIENCE)

    assert [envelope.rcpt_tos for envelope in mail.envelopes] == [["ann@plant.test"]]
    [message] = mail.take()
    assert message["Subject"] == "eipwatch: 1 new alarm (P-101)"
    for body in (text_of(message), html_of(message)):
        assert "MTBF was 516 days, and is now 26." in body
        assert "4 failures in 103 days. A healthy asset" in body
        assert "1 time in 2,000" in body
        assert "https://eip.plant.test/watch/assets/P-101/map" in body


def test_a_restart_sends_nothing_twice(service, client, mail):
    post_pump(client)
    for _ in range(2):
        for job in jobs_of(service):
            job.run()
    assert len(mail.take()) == 1


def test_a_restart_retries_at_once(service, client, mail, tick):
    post_pump(client)
    mail.stop()
    tick()
    mail.start()
    for job in jobs_of(service):
        job.run()
    assert len(mail.take()) == 1


def test_the_jobs_clear_a_quiet_watch_and_revive_the_database(service, client, clock, caplog):
    post_pump(client, events=12)
    assert [alarm["level"] for alarm in alarms_of(client)] == ["watch"]
    revived = []
    service.revive_database = lambda: revived.append(True)
    clock.advance(days=91)
    for job in jobs_of(service):
        job.run()
    assert alarms_of(client) == []
    assert revived == [True]
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []


def test_a_job_that_hangs_or_fails_stops_no_other():
    release, runs, hangs = threading.Event(), threading.Semaphore(0), []

    def hang():
        hangs.append(True)
        release.wait(PATIENCE)

    jobs = [Job("a", 0.01, hang), Job("b", 0.01, lambda: 1 / 0), Job("c", 0.01, runs.release)]
    with running(jobs):
        assert all(runs.acquire(timeout=PATIENCE) for _ in range(5))
        assert hangs == [True]
        release.set()
    assert not {"a", "b", "c", "APScheduler"} & {thread.name for thread in threading.enumerate()}
    assert job_threads() == []


@pytest.mark.slow
def test_a_job_that_hangs_does_not_keep_the_process_alive():
    program = """
import threading
from app import scheduler
scheduler._SECONDS_TO_FINISH, started = 0.01, threading.Event()
with scheduler.running([scheduler.Job("a", 1, lambda: (started.set(), threading.Event().wait()))]):
    started.wait()
scheduler.exit_if_a_job_hangs()
"""
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=ROOT, timeout=PATIENCE).returncode == 0
    )


def test_a_fault_is_logged_once_and_a_database_that_is_down_not_at_all(caplog):
    def down():
        raise UnavailableError("The database cannot be reached")

    caplog.set_level(logging.INFO)
    for job in (Job("down", 1, down), Job("broken", 1, lambda: 1 / 0)):
        job.run()
        job.run()
    assert caplog.messages == ["The job 'broken' failed: division by zero"]
