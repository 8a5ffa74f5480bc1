from hypothesis import example, given, settings
from hypothesis import strategies as st
from sqlalchemy import text

from app.store.prepared import Prepared

ECHO = Prepared(text("SELECT CAST(:values AS text[])"))


@settings(max_examples=50)
@given(st.lists(st.none() | st.text(st.characters(codec="utf-8", exclude_characters="\0"))))
@example(["NULL", "", " a ", "{b,c}", '"', "\\", '\\"', "%s", None])
def test_any_list_of_text_reaches_postgres_as_it_is(service, values):
    assert service.run(lambda transaction: ECHO.run(transaction.connection, values=values)) == [
        (values,)
    ]
