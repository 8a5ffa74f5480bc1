from app.intake.calculator.examples import examples


def test_every_example_has_a_page(client):
    for name, example in examples().items():
        page = client.get("/ui/calculator", params={"example": name})
        assert page.status_code == 200, name
        assert page.text.count('class="number interval"') == len(example.intervals)


def test_a_peer_mean_may_have_thousands_separators(client):
    form = {"values": "135980\n117856", "peer_mean": "6,105,714", "simulate": "true"}
    assert "0.00084" in client.post("/ui/calculator", data=form).text


def test_a_refusal_keeps_the_form(client):
    page = client.post("/ui/calculator", data={"values": "13\n<b>", "horizon": "45"})
    assert page.status_code == 422
    assert "line 2: &#39;&lt;b&gt;&#39; is not a number" in page.text
    assert 'value="45"' in page.text


def test_a_pasted_export_says_which_lines_were_left_out(client):
    pasted = "Date\tText\n2024-01-13\tSeal\n2024-02-31\tSeal\n2024-03-25\tShaft"
    assert "Line 3 was left out" in client.post("/ui/calculator", data={"values": pasted}).text
