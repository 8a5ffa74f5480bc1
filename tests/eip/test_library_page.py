import doctest

from app import eip
from tests.support import ROOT

PAGE = ROOT / "docs" / "library.md"


def test_the_examples_on_the_page_run():
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert attempted > 10
    assert not failed


def test_every_public_name_is_on_the_page():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in eip.__all__ if name not in text] == []
