"""What release 0.2.0 stored of its feeds is put to use after the upgrade."""

from sqlalchemy import text

from app.store.postgres import schema
from app.store.postgres.database import Database

STORED = """
INSERT INTO events (key, work_order_id, source, site, asset_id, origin, kind, occurred_at, has_time,
    cancelled, excluded, withdrawn, received_at, revision, cancelled_by_sender)
SELECT key, key, source, '', asset, origin, 'failure', day::timestamptz, false,
    false, false, false, now(), 0, false
FROM (VALUES
    ('1', 'default', 'Pump', 'file', '2025-01-02'), ('1', 'x', '62', 'webhook', '2025-01-02'),
    ('2', 'default', 'Fan', 'file', '2020-01-02'), ('2', 'x', '63', 'webhook', '2025-01-02')
) AS orders (key, source, asset, origin, day);
INSERT INTO sources VALUES ('x', 'maintainx', '{}', 'maintainx', '{}', now());
INSERT INTO messages (source, received_at, headers, body, state) VALUES
    ('x', now(), '{}', '', 'applied'),
    ('x', now(), '{"user-agent": "eipwatch pull"}', '', 'applied');
INSERT INTO order_marks (source, work_order_id, site, ignored, cancelled, content_stamp) VALUES
    ('x', 'pushed', '', false, false, '{5, NULL, 1}'),
    ('x', 'pulled', '', false, false, '{5, NULL, 2}')
"""


def test_split_assets_and_pushed_maintainx_orders_are_found(empty_database_url):
    database = Database(lambda: empty_database_url)
    with database.transaction() as connection:
        schema.migrate(connection, "0012")
        connection.execute(text(STORED))
        schema.migrate(connection)
        pairs = connection.execute(text("SELECT in_file, in_feed FROM id_pairs")).all()
        guesses = connection.execute(text("SELECT work_order_id, is_guess FROM order_marks")).all()
    database.close()
    assert (pairs, dict(guesses)) == ([("Pump", "62")], {"pushed": True, "pulled": False})
