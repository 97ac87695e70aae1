import builtins
import sys
from pathlib import Path

import pytest

import labnoise
from labnoise.drivers.roles import Prompt
from labnoise.errors import InputError
from labnoise.station.prompts import AskingOperator
from labnoise.station.session import Interaction, Session
from tests.sequences.nights import calibrated_bench

MOUNT = Prompt("connect", "Mount it.", details={"usual": True})
QUESTION = Prompt("confirm", "Again?", choices=("repeat", "stop"))
METER = Prompt("read-supply", "What current?", unit="mA")


def answer_to(prompt, **interaction):
    with Session(Path("run.h5"), Interaction(**interaction)) as session:
        return AskingOperator(session).ask(prompt)


def test_a_notebook_is_asked_through_input(monkeypatch):
    replies = iter(["twelve", "12,5"])
    monkeypatch.setattr(builtins, "input", lambda text: next(replies))
    assert answer_to(METER) == "12.5"


def test_with_no_input_at_all_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(InputError, match=r"Mount it.*ask=.*yes=True"):
        answer_to(MOUNT)


@pytest.mark.parametrize(("prompt", "reply"), [(QUESTION, None), (METER, None), (MOUNT, False)])
def test_a_callback_that_gives_no_answer_is_not_taken_to_agree(prompt, reply):
    with pytest.raises(InputError, match="ask returned"):
        answer_to(prompt, ask=lambda _: reply)


def test_yes_takes_the_transistor_as_mounted_unless_told_to_ask():
    asked = []
    answer_to(MOUNT, yes=True, ask=asked.append)
    assert asked == []
    answer_to(MOUNT, yes=True, ask_mount=True, ask=asked.append)
    assert asked == [MOUNT]


def test_after_a_verification_the_transistor_is_asked_for_even_with_yes(folder):
    calibrated_bench(folder)
    asked = []
    with labnoise.open_bench("bench.toml", yes=True, ask=asked.append) as bench:
        bench.verify()
        bench.measure("recipe.toml", out="first.h5")
        bench.measure("recipe.toml", out="second.h5")
    assert ["dut" in prompt.chain for prompt in asked].count(True) == 1 and "dut" in asked[-1].chain
