"""The calibration steps that use the VNA: its own errors, the sources, fixtures and pads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from labnoise.calibration import checks, vna
from labnoise.calibration.fixtures import from_reflections
from labnoise.drivers.roles import Prompt
from labnoise.notices.calibration import HOT_REFLECTION_ASSUMED, NO_SWITCH_TERMS
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.calibrate.inputs import (
    K1,
    RECEIVER_INPUT,
    SIDES,
    SOURCE_PATH,
    sections_of,
    source_key,
)
from labnoise.sequences.calibrate.job import Found, Job, Step
from labnoise.twoport import SParams

ATTENUATOR = "attenuator"
MISMATCHES = tuple(f"mismatch{n}" for n in range(1, 5))


def vna_steps(job: Job) -> Iterator[Step]:
    settings = job.settings
    correct = {"instrument": _by_instrument, "solt": _solt, "trl": _trl}
    yield Step("vna", "VNA correction", correct[job.bench.config.vna.correction], ("vna",))
    if settings.source_path == "measure":
        yield Step("source-path", "Path from the noise source", _source_path, ("loads",))
    yield Step("sources", "Source states", _sources, ("loads", "file.source"))
    for name, side in SIDES.items():
        key = f"{side}_fixture"
        if getattr(settings, key) != "none":
            facts = (f"calibration.{key}", f"fixtures.{side}", f"file.{name}", "fixture_standards")
            yield Step(name, f"Fixture {name.upper()}", partial(_fixture, name), facts)
    if settings.pads != "none":
        yield Step("pads", "Pad dummies", _pads, ("calibration.pads",))
    receiver = ("receiver", "lo.", "calibration.receiver_noise", "file.receiver")
    yield Step("receiver-match", "Receiver's reflection", _receiver_match, receiver)
    if settings.receiver_noise == "measure":
        yield Step("mismatches", "Four mismatches", _mismatches)
    if settings.compression_check:
        yield Step("attenuator", "Attenuator", _attenuator)


def _by_instrument(job: Job) -> Found:
    bench = job.bench
    bench.bias.off()
    freq_hz = job.set_up_vna()
    bench.retry(bench.vna.release)
    text = (
        "Make sure that the VNA has a full two-port calibration at its ports for the sweep "
        f"now set: {freq_hz[0] / 1e9:g} to {freq_hz[-1] / 1e9:g} GHz, {len(freq_hz)} points."
    )
    bench.operator.ask(Prompt("confirm", text))
    return Found()


def _on_both_ports(job: Job, standard: str) -> SParams:
    text = f"Connect the {standard} standard to each of the VNA's ports."
    job.bench.connect(f"vna1 {standard}; {standard} vna2", text)
    return job.raw(standard)


def _between_ports(job: Job, standard: str) -> SParams:
    job.bench.connect(f"vna1 {standard} vna2", f"Join the VNA's ports by the {standard} standard.")
    return job.raw(standard)


def _solt(job: Job) -> Found:
    raw = {name: _on_both_ports(job, name) for name in vna.IDEAL_GAMMA}
    raw["thru"] = _between_ports(job, "thru")
    terms = vna.solt(raw, job.given.vna_standards)
    problems = checks.error_terms(terms)
    return Found(tuple(problems), hopeless=bool(problems), error_terms=terms)


def _trl(job: Job) -> Found:
    reflect = job.settings.vna_standards.reflect
    raw = {"thru": _between_ports(job, "thru")}
    switch_terms = job.bench.retry(job.bench.vna.measure_switch_terms)
    raw |= {"reflect": _on_both_ports(job, reflect), "line": _between_ports(job, "line")}
    terms = vna.trl(raw, reflect, switch_terms)
    note = NO_SWITCH_TERMS(
        "This VNA cannot measure its switch terms, so TRL leaves its port match partly "
        "uncorrected. Prefer SOLT."
    )
    problems = checks.error_terms(terms)
    return Found(
        tuple(problems or checks.trl_line(terms.correct(raw["line"]))),
        hopeless=bool(problems),
        notes=(note,) if switch_terms is None else (),
        error_terms=terms,
    )


def _source_path(job: Job) -> Found:
    job.bench.connect(
        "vna1 source_path vna2",
        "Take the noise source off the switch, and connect the VNA's port 1 where it was. Connect "
        "port 2 to plane 1, the switch's common port.",
    )
    job.bench.select(COLD)
    network = job.two_port("The path from the noise source")
    return Found(tuple(checks.two_port(network.name, network)), networks={SOURCE_PATH: network})


def _sources(job: Job) -> Found:
    bench = job.bench
    given = job.given.networks
    measured = {}
    notes = []
    if missing := [state for state in job.states if source_key(state) not in given]:
        text = (
            "With the noise source and the loads on the switch, connect the VNA's port 1 to "
            "plane 1, the switch's common port."
        )
        bench.connect("vna1 sources", text)
    for state in missing:
        bench.select(state)
        if not _drive(job, state == HOT) and state == HOT:
            note = HOT_REFLECTION_ASSUMED(
                "The receiver cannot hold the noise source on, so its reflection when on is "
                f"taken to be that when off. A file for {HOT} under sources does better."
            )
            notes.append(note)
        try:
            measured[source_key(state)] = job.one_port(f"The reflection of {state}")
        finally:
            if state == HOT:
                _drive(job, False)
    every = {state: (measured | dict(given))[source_key(state)] for state in job.states}
    problems = checks.source_states(every, (COLD, HOT))
    return Found(tuple(problems), notes=tuple(notes), networks=measured)


def _drive(job: Job, on: bool) -> bool:
    return job.bench.retry(lambda: job.bench.receiver.set_noise_source(on))


def _fixture(name: str, job: Job) -> Found:
    """Each section from its file, or else measured."""
    keys = list(sections_of(job.bench.config, name)) or [name]
    two_tier = getattr(job.settings, f"{SIDES[name]}_fixture") == "two-tier"
    measured = {}
    problems = []
    for number, key in enumerate(keys, 1):
        label = name.upper() if len(keys) == 1 else f"{name.upper()}'s section {number}"
        if (from_file := job.given.networks.get(key)) is not None:
            problems += checks.two_port(f"{label} ({from_file.name})", from_file)
        elif two_tier:
            measured[key] = _two_tier(name, job)
            problems += checks.two_tier(label, measured[key])
        else:
            part = name if len(keys) == 1 else key
            text = f"Connect {label} between the VNA's ports, its noise source side to port 1."
            job.bench.connect(f"vna1 {part} vna2", text)
            measured[key] = job.two_port(label)
            problems += checks.two_port(label, measured[key])
    return Found(tuple(problems), networks=measured)


def _two_tier(name: str, job: Job) -> SParams:
    label = name.upper()
    outer, inner = (1, 2) if name == K1 else (4, 3)
    seen = {}
    for standard in vna.IDEAL_GAMMA:
        job.bench.connect(
            f"vna1 k1 {standard}" if name == K1 else f"{standard} k2 vna1",
            f"Connect the VNA's port 1 to {label} at plane {outer}, and the {standard} standard "
            f"at plane {inner}, where the transistor goes.",
        )
        seen[standard] = job.one_port(label)
    network = from_reflections(label, seen, job.given.fixture_standards)
    return network if name == K1 else network.flipped()


def _pads(job: Job) -> Found:
    networks = {}
    problems = []
    for kind in job.settings.pads.split("-"):
        text = f"Put the {kind} dummy in the transistor's place, between the VNA's ports."
        job.bench.connect(f"vna1 {kind}_dummy vna2", text)
        networks[f"{kind}_dummy"] = dummy = job.two_port(f"The {kind} dummy")
        problems += checks.dummy(kind, dummy)
    return Found(tuple(problems), networks=networks)


def _receiver_match(job: Job) -> Found:
    """An isolator hides the receiver's ranges. Without one, each has its own reflection."""
    bench = job.bench
    what = "The receiver's input"
    if RECEIVER_INPUT in job.given.networks:
        return Found(tuple(checks.receiver_input(what, job.given.networks[RECEIVER_INPUT])))
    bench.connect("vna1 receiver", "Connect the VNA's port 1 to plane 4, the receiver's input.")
    if job.settings.receiver_noise == "isolator":
        networks = {RECEIVER_INPUT: job.one_port(what)}
    else:
        networks = {}
        for name in bench.receiver.ranges:
            bench.retry(partial(bench.receiver.hold_range, name))
            networks[f"{RECEIVER_INPUT} {name}"] = _in_each_input_band(job, what)
    problems = [p for network in networks.values() for p in checks.receiver_input(what, network)]
    return Found(tuple(problems[:1]), networks=networks)


def _in_each_input_band(job: Job, what: str) -> SParams:
    """The receiver's input path depends on its tuning, so each band is swept while tuned to it."""
    bench = job.bench
    edges_hz = bench.receiver.band_edges_hz
    if not len(edges_hz):
        return job.one_port(what)
    noise_band = np.searchsorted(edges_hz, job.noise_freq_hz)
    whole = None
    for band in np.unique(noise_band):
        inside_hz = job.noise_freq_hz[noise_band == band]
        bench.retry(partial(bench.receiver.tune, float(inside_hz[len(inside_hz) // 2])))
        sweep = job.one_port(what)
        from_here_up = np.searchsorted(edges_hz, sweep.freq_hz) >= band
        gamma = np.where(from_here_up, sweep.gamma, (whole or sweep).gamma)
        whole = SParams.one_port(sweep.freq_hz, gamma, what)
    assert whole is not None
    return whole


def _mismatches(job: Job) -> Found:
    networks = {}
    problems = []
    for number, name in enumerate(MISMATCHES, 1):
        text = (
            f"Connect mismatch {number} of 4 to the VNA's port 1: a passive load that reflects "
            "0.5 to 0.9, at another phase than the others. Label it: it is needed again."
        )
        job.bench.connect(f"vna1 {name}", text)
        networks[name] = job.one_port(f"Mismatch {number}")
        problems += checks.passivity(f"Mismatch {number}", networks[name])
    gamma = np.stack([network.gamma for network in networks.values()], axis=1)
    problems += checks.mismatch_pattern(networks[MISMATCHES[0]].freq_hz, gamma)
    return Found(tuple(problems), networks=networks)


def _attenuator(job: Job) -> Found:
    text = "Connect an attenuator of 3 to 10 dB between the VNA's ports. It is needed again."
    job.bench.connect("vna1 attenuator vna2", text)
    network = job.two_port("The attenuator")
    return Found(tuple(checks.attenuator(network)), networks={ATTENUATOR: network})
