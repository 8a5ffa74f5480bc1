from app.environment import load_settings


def test_a_mistyped_variable_is_named_with_the_right_one_but_not_its_value(monkeypatch, capsys):
    monkeypatch.setenv("EIPWATCH_TIMZONE", "Europe/Berlin")
    monkeypatch.setenv("EIPWATCH_ADMIN_TOKN", "hunter2")
    assert load_settings().timezone is None
    assert capsys.readouterr().err.splitlines() == [
        "eipwatch: EIPWATCH_ADMIN_TOKN is ignored. Did you mean EIPWATCH_ADMIN_TOKEN?",
        "eipwatch: EIPWATCH_TIMZONE is ignored. Did you mean EIPWATCH_TIMEZONE?",
    ]


def test_right_names_and_those_of_container_platforms_pass_in_silence(monkeypatch, capsys):
    for name in ("SERVICE_HOST", "SERVICE_PORT", "PORT_8000_TCP", "DB_PORT", "timezone"):
        monkeypatch.setenv(f"EIPWATCH_{name}", "UTC")
    load_settings()
    assert capsys.readouterr().err == ""


def test_the_addresses_that_kubernetes_sets_are_passed_over(monkeypatch, capsys):
    monkeypatch.setenv("EIPWATCH_PORT", "tcp://10.96.0.7:80")
    monkeypatch.setenv("EIPWATCH_SMTP_PORT", "tcp://10.96.0.8:25")
    assert (load_settings().port, load_settings(port=8001).port) == (8000, 8001)
    assert capsys.readouterr().err == ""
