import pytest


def test_fate_gives_the_period_and_the_exponents(shell):
    answer = shell.json("fate mackey-glass --set lag.mean=10 --exponents 2")
    assert (answer["kind"], answer["period"]) == ("cycle", pytest.approx(31.16544413))
    assert answer["exponents"] == pytest.approx([0, -0.020113], abs=3e-4) and answer["dimension"] == 1
    assert "swings chaotically" in shell.text("fate mackey-glass")


def test_fate_over_two_parameters(shell):
    command = "fate mackey-glass --x beta=0.2:0.21:2 --y lag.mean=3:17:3"
    assert [row[0] for row in shell.json(command)["kind"]] == ["equilibrium", "cycle", "chaos"]
    assert "31.17" in shell.text(command)
    status, _, error = shell.run(f"{command} --exponents 1")
    assert status == 1 and "single point" in error
