"""The headers of a mail, as a mail program reads them."""

from datetime import UTC, datetime
from email import message_from_bytes, policy
from email.header import decode_header, make_header

from hypothesis import example, given
from hypothesis import strategies as st

from app.environment import Settings
from app.notify.channels.mail import outbox_folder, send_mail
from app.store.digests import DigestContent
from app.store.recipients import Recipient

_WORDS = st.text("abZ9,;:.@<>()[]\"\\'_-üé李😀", min_size=1, max_size=30)
_NAMES = st.lists(_WORDS, min_size=1, max_size=12).map(lambda words: " ".join(words)[:200].strip())


@given(_NAMES)
@example("Montgomery-Featherstonehaugh, Alexandra (Rotating Equipment Reliability, North Site)")
@example("Müller-Lüdenscheidt, Hans-Jürgen (Instandhaltung, Rotierende Maschinen, Werk Süd)")
def test_any_name_leaves_one_recipient_with_that_name(tmp_path, name):
    settings = Settings(data_dir=tmp_path, digest_from="eip@plant.test")
    content = DigestContent("Hello", "Hello", None, datetime(2025, 1, 22, tzinfo=UTC))
    send_mail(settings, Recipient(email="ann@plant.test", name=name), content, "<1@plant.test>")
    [file] = outbox_folder(settings).iterdir()
    sent = file.read_bytes()
    header = message_from_bytes(sent, policy=policy.default)["To"]
    [address] = header.addresses
    assert (address.addr_spec, header.defects, sent.isascii()) == ("ann@plant.test", (), True)
    shown = address.display_name
    if not name.isascii():
        # The newer parser puts a space between two encoded words, against RFC 2047.
        shown = str(make_header(decode_header(message_from_bytes(sent)["To"].rpartition("<")[0])))
    assert shown.strip() == name
