import contextlib
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labnoise.errors import InputError
from labnoise.formats import export, load_measurement, read_enr, read_networks, write_touchstone
from labnoise.formats.writers import mdif_block
from labnoise.results import Results
from labnoise.twoport import NoiseParams, SParams
from tests.formats.fets import true_result
from tests.formats.samples import ENR, NETWORKS, NOISE_FIGURES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

JUNK = ["", " ", "\n", "0", "-1", "1e999", "1e300", "nan", "x", ",", ";", "#", "[", '"', "%", "="]
JUNK += ["END", "BEGIN", "²", "99999999999999999999", "1,5", "\t", "true", "{}", "[]"]
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from([*JUNK, None])), max_size=4)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, reference):
    folder = tmp_path_factory.mktemp("properties")
    shutil.copytree(reference / "n71000a" / "exact", folder, dirs_exist_ok=True)
    export(Results("f50", [true_result(reference / "tsc4x15")]), folder, ["spice", "csv"])
    return folder


def damaged(text, edits):
    """Each edit replaces one word or separator, or else drops one line."""
    for place, junk in edits:
        parts = text.splitlines(keepends=True) if junk is None else re.split(r"([\s,]+)", text)
        if parts:
            parts[place % len(parts)] = junk or ""
        text = "".join(parts)
    return text


@st.composite
def networks(draw):
    hertz = draw(st.lists(st.integers(1, 10**12), min_size=1, max_size=6, unique=True))
    freq_hz, count = np.sort(hertz).astype(float), len(hertz)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (count, *[draw(st.sampled_from([1, 2]))] * 2)
    s = (random.normal(size=shape) + 1j * random.normal(size=shape)) * 10.0 ** random.integers(
        -9, 3
    )
    noise, rows = None, draw(st.integers(0, count))
    if rows and shape[1] == 2:
        gamma = random.random(rows) * np.exp(7j * random.random(rows))
        noise = NoiseParams(freq_hz[-rows:], random.random(rows), gamma, 99 * random.random(rows))
    return SParams(freq_hz, s), noise


@given(network=networks(), form=st.sampled_from([1, 2, "mdif"]), comment=st.text())
def test_any_network_survives_writing_and_reading(folder, network, form, comment):
    (sparams, noise), path = network, folder / "written"
    if form == "mdif":
        path.write_text(mdif_block(sparams, noise, {"point": 1}), encoding="ascii")
    else:
        write_touchstone(path, sparams, noise, version=form, comments=[comment])
    (back,) = read_networks(path)
    assert back.sparams.freq_hz == pytest.approx(sparams.freq_hz, rel=1e-13)
    assert back.sparams.s == pytest.approx(sparams.s, rel=1e-8, abs=0)
    assert (back.noise is None) == (noise is None)
    for name, column in vars(noise).items() if noise else ():
        assert getattr(back.noise, name) == pytest.approx(column)


@pytest.mark.parametrize("name", NETWORKS)
@given(comment=st.text(st.characters(exclude_characters="\r\n\0", codec="utf-8")), at=st.integers())
def test_a_comment_never_changes_the_data(folder, name, comment, at):
    lines = NETWORKS[name].splitlines()
    (folder / name).write_text(NETWORKS[name], encoding="utf-8")
    (clean,) = read_networks(folder / name)
    lines.insert(at % len(lines), "!" + comment)
    (folder / name).write_text("\n".join(lines), encoding="utf-8")
    assert np.array_equal(read_networks(folder / name)[0].sparams.s, clean.sparams.s)


@pytest.mark.parametrize("name", [*NETWORKS, "device.cir", "results.csv"])
@given(edits=EDITS)
def test_a_damaged_network_file_is_sound_or_is_refused_by_name(folder, name, edits):
    text = NETWORKS.get(name) or (folder / name).read_text(encoding="utf-8")[:2500]
    path = folder / f"damaged-{name}"
    path.write_text(damaged(text.rpartition("\n")[0], edits), encoding="utf-8")
    try:
        found = read_networks(path)
    except InputError as error:
        assert path.name in str(error)
        return
    for network in found:
        assert np.isfinite(network.sparams.s).all()
        assert (np.diff(network.sparams.freq_hz) > 0).all()


@pytest.mark.parametrize("name", ENR)
@given(edits=EDITS)
def test_a_damaged_enr_file_is_sound_or_is_refused(folder, name, edits):
    (folder / "damaged").write_text(damaged(ENR[name], edits), encoding="utf-8")
    with contextlib.suppress(InputError):
        enr = read_enr(folder / "damaged")
        assert np.isfinite(enr.hot_k(enr.freq_hz)).all()


@pytest.mark.parametrize("name", NOISE_FIGURES)
@given(edits=EDITS)
def test_damaged_noise_figures_are_sound_or_are_refused(folder, name, edits):
    (folder / "damaged").write_text(damaged(NOISE_FIGURES[name], edits), encoding="utf-8")
    (folder / "nf.toml").write_text('noise_figure = "damaged"', encoding="utf-8")
    with contextlib.suppress(InputError):
        rows = load_measurement(folder / "nf.toml").points[0].noise_figures
        assert np.isfinite(rows.nf_db + rows.gamma_source).all()


@pytest.mark.parametrize("name", ["measurement.toml", "readings.csv", "receiver_cal.csv"])
@given(edits=EDITS)
def test_a_damaged_measurement_is_sound_or_is_refused(folder, name, edits):
    clean = (folder / name).read_text(encoding="utf-8")
    (folder / name).write_text(damaged(clean[:500].rpartition("\n")[0], edits), encoding="utf-8")
    try:
        with contextlib.suppress(InputError):
            rows = load_measurement(folder / "measurement.toml").points[0].readings
            assert rows is None or np.isfinite(rows.power_db).all()
    finally:
        (folder / name).write_text(clean, encoding="utf-8")
