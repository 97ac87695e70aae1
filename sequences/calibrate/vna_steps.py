"""The calibration steps that use the VNA: its own errors, the sources, fixtures and pads."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from labnoise.calibration import checks, vna
from labnoise.calibration.fixtures import from_reflections
from labnoise.drivers.roles import Prompt
from labnoise.sequences.bench import COLD, HOT
from labnoise.sequences.calibrate.inputs import K1, K2, RECEIVER_INPUT, source_key
from labnoise.sequences.calibrate.job import Found, Job, Step
from labnoise.twoport import SParams

ATTENUATOR = "attenuator"
MISMATCHES = tuple(f"mismatch{n}" for n in range(1, 5))


def vna_steps(job: Job) -> Iterator[Step]:
    settings, given = job.settings, job.given.networks
    correct = {"instrument": _by_instrument, "solt": _solt, "trl": _trl}
    yield Step("vna", "VNA correction", correct[job.bench.config.vna.correction], ("vna",))
    yield Step("sources", "Source states", _sources, ("loads", "file.source"))
    for name, key in (K1, "input_fixture"), (K2, "output_fixture"):
        if (how := getattr(settings, key)) != "none":
            measure = _from_file if name in given else _direct if how == "measure" else _two_tier
            depends_on = (f"calibration.{key}", f"file.{name}", "fixture_standards")
            yield Step(name, f"Fixture {name.upper()}", partial(measure, name), depends_on)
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
    notes = (
        "This VNA cannot measure its switch terms, so TRL leaves its port match partly "
        "uncorrected. Prefer SOLT.",
    )
    problems = checks.error_terms(terms)
    return Found(
        tuple(problems or checks.trl_line(terms.correct(raw["line"]))),
        hopeless=bool(problems),
        notes=notes if switch_terms is None else (),
        error_terms=terms,
    )


def _sources(job: Job) -> Found:
    bench, given = job.bench, job.given.networks
    measured, notes = {}, []
    if missing := [state for state in job.states if source_key(state) not in given]:
        text = "Connect the VNA's port 1 to plane 1, the source switch's common port."
        bench.connect("vna1 sources", text)
    for state in missing:
        bench.select(state)
        if not _drive(job, state == HOT) and state == HOT:
            notes.append(
                "The receiver cannot hold the noise source on, so its reflection when on is "
                f"taken to be that when off. A file for {HOT} under sources does better."
            )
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


def _from_file(name: str, job: Job) -> Found:
    network = job.given.networks[name]
    return Found(tuple(checks.two_port(f"{name.upper()} ({network.name})", network)))


def _direct(name: str, job: Job) -> Found:
    label, first = name.upper(), "plane 1" if name == K1 else "plane 3"
    text = f"Connect {label} between the VNA's ports, its source side ({first}) to port 1."
    job.bench.connect(f"vna1 {name} vna2", text)
    network = job.two_port(label)
    return Found(tuple(checks.two_port(label, network)), networks={name: network})


def _two_tier(name: str, job: Job) -> Found:
    label, seen = name.upper(), {}
    outer, inner = (1, 2) if name == K1 else (4, 3)
    for standard in vna.IDEAL_GAMMA:
        job.bench.connect(
            f"vna1 k1 {standard}" if name == K1 else f"{standard} k2 vna1",
            f"Connect the VNA's port 1 to {label} at plane {outer}, and the {standard} standard "
            f"at plane {inner}, where the transistor goes.",
        )
        seen[standard] = job.one_port(label)
    network = from_reflections(label, seen, job.given.fixture_standards)
    network = network if name == K1 else network.flipped()
    return Found(tuple(checks.two_tier(label, network)), networks={name: network})


def _pads(job: Job) -> Found:
    networks, problems = {}, []
    for kind in job.settings.pads.split("-"):
        text = f"Put the {kind} dummy in the transistor's place, between the VNA's ports."
        job.bench.connect(f"vna1 {kind}_dummy vna2", text)
        networks[f"{kind}_dummy"] = dummy = job.two_port(f"The {kind} dummy")
        problems += checks.dummy(kind, dummy)
    return Found(tuple(problems), networks=networks)


def _receiver_match(job: Job) -> Found:
    """An isolator hides the receiver's ranges. Without one, each has its own reflection."""
    bench, what = job.bench, "The receiver's input"
    if RECEIVER_INPUT in job.given.networks:
        return Found(tuple(checks.receiver_input(what, job.given.networks[RECEIVER_INPUT])))
    bench.connect("vna1 receiver", "Connect the VNA's port 1 to plane 4, the receiver's input.")
    if job.settings.receiver_noise == "isolator":
        networks = {RECEIVER_INPUT: job.one_port(what)}
    else:
        networks = {}
        for name in bench.receiver.ranges:
            bench.retry(partial(bench.receiver.hold_range, name))
            networks[f"{RECEIVER_INPUT} {name}"] = job.one_port(what)
    problems = [p for network in networks.values() for p in checks.receiver_input(what, network)]
    return Found(tuple(problems[:1]), networks=networks)


def _mismatches(job: Job) -> Found:
    networks, problems = {}, []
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
