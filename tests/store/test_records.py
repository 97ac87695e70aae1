from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labnoise.errors import InputError
from labnoise.store import load_record, save_record
from labnoise.twoport import FloatArray, SParams
from tests.store.samples import assert_same, sparams


@dataclass
class Everything:
    count: int = 3
    flag: bool = True
    level_db: float | None = 1.0
    gamma: complex = 0.1 - 0.2j
    mode: Literal["a", "b"] = "b"
    when: datetime = datetime(2026, 1, 2, tzinfo=UTC)
    empty: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    notes: tuple[str, ...] = ()
    networks: tuple[SParams | None, ...] = ()
    table: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


def test_every_kind_of_field_comes_back(tmp_path):
    record = Everything(level_db=None, networks=(sparams(1), None), details={"a": [1, {"b": None}]})
    save_record(tmp_path / "new" / "a.h5", record, "test")
    assert_same(load_record(tmp_path / "new" / "a.h5", Everything, "test"), record)


@given(
    table=st.dictionaries(st.text() | st.sampled_from([".", "a/b", ".keys", "%"]), st.floats()),
    notes=st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0"))).map(tuple),
)
def test_any_names_and_numbers_come_back_in_order(tmp_path_factory, table, notes):
    path = tmp_path_factory.getbasetemp() / "names.h5"
    save_record(path, Everything(table=table, notes=notes), "test")
    assert_same(load_record(path, Everything, "test"), Everything(table=table, notes=notes))


def test_a_file_opens_after_its_class_is_renamed_and_gains_and_loses_fields(tmp_path):
    @dataclass
    class Later:
        count: int
        added: str = "default"

    save_record(tmp_path / "a.h5", Everything(count=7), "test")
    assert load_record(tmp_path / "a.h5", Later, "test") == Later(7, "default")


def test_a_damaged_missing_or_different_file_is_refused(tmp_path):
    path, network = tmp_path / "a.h5", sparams(1)
    with pytest.raises(InputError, match="Cannot read the test"):
        load_record(path, SParams, "test")
    save_record(path, network, "test")
    with pytest.raises(InputError, match="not a labnoise calibration"):
        load_record(path, SParams, "calibration")
    path.write_bytes(path.read_bytes().replace(network.s[5, 0, 0].tobytes(), bytes(16)))
    with pytest.raises(InputError, match="damaged"):
        load_record(path, SParams, "test")
