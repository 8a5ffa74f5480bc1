"""Clients that behave as a CMMS does: each sends an order again until it is answered with 200."""

import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import httpx2
import psycopg

from tests.processes import wait_for
from tests.support import ADMIN_HEADERS

IS_SHORT = os.environ.get("SOAK") == "short"
CLIENTS = 8
ASSETS = [f"P-{number}" for number in range(12)]
_MOST_POSTS_A_SECOND = 40
_ORDERS_BEFORE_NEW_ASSETS = 400
_DAYS = 3650


def day(number):
    """The days run up to today, so that alarms open as well."""
    return date.today() - timedelta(days=_DAYS - min(number, _DAYS - 1))


class Load:
    """While entered, eight clients post new, late, changed and cancelled orders to a few assets."""

    def __init__(self, urls, most_seconds=1200):
        self.accepted = {}
        """The last form of each order that was answered with 200."""
        self.answers = [[] for _ in range(CLIENTS)]
        self._urls, self._stopping = urls, threading.Event()
        self._deadline = time.monotonic() + most_seconds
        self._most_posts = most_seconds * _MOST_POSTS_A_SECOND
        self._pool = ThreadPoolExecutor(CLIENTS)

    def __enter__(self):
        self._clients = [self._pool.submit(self._client, number) for number in range(CLIENTS)]
        return self

    def __exit__(self, failure, *_):
        self._stopping.set()
        if failure:
            self._deadline = 0
        self._pool.shutdown()
        if not failure:
            for client in self._clients:
                client.result()

    def count(self):
        return Counter(status for answers in self.answers for status, _ in answers.copy())

    def slowest(self, status):
        taken = (took for answers in self.answers for found, took in answers if found == status)
        return max(taken, default=0)

    def wait_for_more(self, posts):
        wanted = self.count()[200] + posts
        wait_for(lambda: self.count()[200] >= wanted or any(c.done() for c in self._clients))

    def assert_stored_exactly_once(self, conninfo):
        query = """
            SELECT work_order_id, asset_id, (occurred_at AT TIME ZONE 'UTC')::date::text, cancelled
            FROM events WHERE work_order_id LIKE 'posted-%'
        """
        with psycopg.connect(conninfo) as connection:
            stored = connection.execute(query).fetchall()
        assert sorted(stored) == sorted(tuple(order.values()) for order in self.accepted.values())

    def _client(self, number):
        dice, sent = random.Random(number), []
        url = self._urls[number % len(self._urls)]
        with httpx2.Client(base_url=url, headers=ADMIN_HEADERS, timeout=60, trust_env=False) as web:
            for _ in range(self._most_posts):
                if self._stopping.is_set():
                    return
                orders = _next_orders(dice, f"posted-{number}", sent)
                self._post_until_accepted(web, orders, self.answers[number])
                self.accepted.update({order["work_order_id"]: order for order in orders})

    def _post_until_accepted(self, web, orders, answers):
        while (began := time.monotonic()) < self._deadline:
            try:
                answer = web.post("/events", json=orders if orders[1:] else orders[0])
                status = answer.status_code
                assert status in (200, 503), answer.text
            except httpx2.TransportError:
                status = "no answer"
            answers.append((status, time.monotonic() - began))
            if status == 200:
                return
            time.sleep(0.1)
        raise TimeoutError("The service did not come back, or the run took too long.")


def _next_orders(dice, prefix, sent):
    # A late order rescores its stream, so endless streams would make a long run ever slower.
    turn, count = divmod(len(sent), _ORDERS_BEFORE_NEW_ASSETS)
    assets = [f"{asset}.{turn}" for asset in ASSETS] if turn else ASSETS
    roll = dice.random()
    if sent and roll < 0.15:
        moved = {"asset_id": dice.choice(assets), "occurred_at": str(day(dice.randrange(_DAYS)))}
        return [dice.choice(sent) | dice.choice([moved, {"cancelled": True}, {}])]
    new = [
        {
            "work_order_id": f"{prefix}-{len(sent) + index}",
            "asset_id": dice.choice(assets),
            "occurred_at": str(day(3250 + count - dice.choice([0, 0, 0, 40, 2000]))),
            "cancelled": False,
        }
        for index in range(4 if roll > 0.9 else 1)
    ]
    sent += new
    return new
