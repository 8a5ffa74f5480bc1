"""The examples in the library's docstrings."""

import doctest
import inspect

import pytest

from app import eip

PUBLIC = [getattr(eip, name) for name in eip.__all__]


def calls_of(item):
    """How an example would call a function, or each method that a class itself defines."""
    if inspect.isfunction(item):
        return [f"{item.__name__}("]
    return [
        f".{name}"
        for name, member in (vars(item).items() if inspect.isclass(item) else ())
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, property | classmethod))
        and not getattr(member, "__isabstractmethod__", False)
    ]


@pytest.mark.parametrize("item", [*filter(calls_of, PUBLIC)], ids=lambda item: item.__name__)
def test_every_public_function_has_an_example_that_holds(item):
    found = doctest.DocTestFinder().find(item)
    source = "".join(example.source for test in found for example in test.examples)
    assert [call for call in calls_of(item) if call not in source] == []
    assert not any(doctest.DocTestRunner().run(test).failed for test in found)
