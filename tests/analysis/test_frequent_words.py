from collections import Counter

import pytest

from app.analysis.frequent_words import frequent_words, in_common


def test_words_and_pairs_are_counted_once_an_order_and_filler_is_left_out():
    texts = {
        "Replace the bucket tooth, tooth lost": 3,
        "BUCKET cylinder leaking": 2,
        "Lüfter 2 defekt": 2,
        "lufter": 1,
        "radio": 1,
    }
    ranked = {word.text: word.orders for word in frequent_words(texts, 50)}
    assert next(iter(ranked.items())) == ("bucket", 5)
    assert (ranked["tooth"], ranked["bucket tooth"], ranked["lüfter"]) == (3, 3, 3)
    assert not {"replace", "the", "the bucket", "defekt", "2", "radio"} & ranked.keys()


def test_chinese_words_are_pairs_of_characters():
    assert frequent_words(Counter(["机械密封泄漏", "更换密封"]), 1)[0].text == "密封"


@pytest.mark.parametrize(
    ("descriptions", "shared"),
    [
        (["Seal leak", "leak at seal", "Replace SEAL, leak", "seal: leak", "Motor"], ("seal", 4)),
        (["Pump 101 seal", "Pump 101 seal", "Pump 101 bearing"], ("seal", 2)),
        (["drive belt snapped", "new drive belt", None], ("drive belt", 2)),
        (["seal", "seal", "motor", "belt", "valve"], None),
        (["Repair the motor", "Repair the seal"], None),
        (["seal"], None),
        ([None, None], None),
    ],
)
def test_what_orders_have_in_common(descriptions, shared):
    found = in_common([None] * len(descriptions), descriptions, ["P-101", "Feed pump"])
    assert (found and (found.text, found.orders)) == shared


def test_a_shared_mode_comes_before_a_shared_word():
    assert in_common(["seal", "seal", None], ["night shift"] * 3) == ("seal", 2, 3, True)
