import json

from tests.files import EXPORTS, counts_of


def test_preview_import_list_and_undo(eipwatch, tmp_path):
    file, rejected = EXPORTS / "shifted-row.csv", tmp_path / "rejected.csv"
    code, printed, _ = eipwatch("import", file, "--dry-run", "--rejected", rejected)
    assert code == 0
    assert all(
        text in printed for text in ("asset = Asset", "Rejected line 5", "nothing is stored")
    )
    assert rejected.read_text(encoding="utf-8-sig").splitlines()[1].startswith("5,has 6 cells")
    report = json.loads(eipwatch("import", file, "--json")[1])
    assert (report["read"], counts_of(report)) == (15, {"created": 14, "rejected": 1})
    assert "shifted-row.csv" in eipwatch("imports", "list")[1]
    assert "14 withdrawn" in eipwatch("imports", "undo", report["id"])[1]


def test_the_flag_that_a_refusal_asks_for_works(eipwatch):
    for name, flag in (
        ("ambiguous-dates.csv", "--month-first"),
        ("half-swapped-dates.xlsx", "--unswap-dates"),
    ):
        code, _, error = eipwatch("import", EXPORTS / name)
        assert (code, flag in error) == (1, True)
        assert json.loads(eipwatch("import", EXPORTS / name, flag, "--json")[1])["created"]


def test_wrong_arguments_get_one_line(eipwatch, tmp_path):
    file = tmp_path / "orders.csv"
    file.write_bytes((EXPORTS / "clean.csv").read_bytes())
    for arguments, words in [
        ([tmp_path / "absent.csv"], "absent.csv: cannot be read"),
        ([file, "--only", "PM01"], "--only: must look like"),
        ([file, "--day-first", "--month-first"], "only one of"),
        ([file, "--rejected", file], "is the file being imported"),
    ]:
        code, _, error = eipwatch("import", *arguments)
        assert (code, words in error, error.count("\n")) == (1, True, 1), error


def test_a_files_text_cannot_steer_the_terminal(eipwatch, tmp_path):
    file = tmp_path / "orders.csv"
    file.write_text("Asset,Date,Text,Type\nA,2024-01-20,[b]\x1b[2J,\x1b[2J\nA,\x1b[2J,,\n", "utf-8")
    code, printed, _ = eipwatch("import", file, "--dry-run")
    assert (code, "\x1b" in printed, "[b]" in printed) == (0, False, True)
