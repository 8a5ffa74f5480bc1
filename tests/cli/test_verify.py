from sqlalchemy import text

from tests.support import post_pump


def test_verify_finds_a_wrong_row_and_repair_mends_it(client, service, eipwatch):
    post_pump(client)
    assert eipwatch("verify")[:2] == (0, "1 streams, 13 rows: no difference.\n")
    damage = text("UPDATE map_rows SET p2 = 0.5 WHERE n = 12")
    service.run(lambda transaction: transaction.connection.execute(damage))
    code, printed, _ = eipwatch("verify")
    assert code == 1
    assert "asset P-101, failure: row 12 has p" in printed
    assert eipwatch("verify", "--repair")[0] == 0
