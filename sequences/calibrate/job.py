"""A calibration in progress: its frequencies, its steps, and what they have found so far."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from labnoise.calibration.record import Needs
from labnoise.calibration.vna import ErrorTerms
from labnoise.drivers.config import NOISE_SOURCE
from labnoise.errors import InputError
from labnoise.formats.bench_specs import in_cascade
from labnoise.measurement import Enr, NoisePath, ReceiverCalibration, Section, SourceState
from labnoise.sequences.bench import COLD, HOT, Bench
from labnoise.sequences.calibrate.example_enr import require_own_enr
from labnoise.sequences.calibrate.inputs import (
    K1,
    K2,
    RECEIVER_INPUT,
    SOURCE_PATH,
    facts,
    read_given,
    sections_of,
    source_key,
)
from labnoise.sequences.calibrate.saved import calibration_path
from labnoise.sequences.config.bench_parts import temperatures_of
from labnoise.spelling import suggestion
from labnoise.twoport import FloatArray, NoiseParams, SParams
from labnoise.twoport.sparams import require_band


@dataclass(frozen=True, eq=False)
class Found:
    """One step's data and its checks' complaints. Field names are the file format.

    A `hopeless` result cannot be accepted. `basis` holds the settings it was found under, and
    `summary` what a check measured.
    """

    problems: tuple[str, ...] = ()
    hopeless: bool = False
    notes: tuple[str, ...] = ()
    networks: Mapping[str, SParams] = field(default_factory=dict)
    receivers: Mapping[str, ReceiverCalibration] = field(default_factory=dict)
    receiver_noise: Mapping[str, NoiseParams] = field(default_factory=dict)
    error_terms: ErrorTerms | None = None
    time_s: float = 0.0
    basis: str = ""
    summary: str = ""


@dataclass(frozen=True)
class Step:
    """`depends_on` lists the beginnings of the names of the facts that its result depends on."""

    name: str
    title: str
    measure: Callable[[Job], Found]
    depends_on: tuple[str, ...] = ()


class Job:
    """Reads the bench's files and checks every band before anything is asked of the operator."""

    def __init__(self, bench: Bench, needs: Needs) -> None:
        self.bench = bench
        self.settings = bench.config.calibration
        self.given = read_given(bench.file, bench.control.warn)
        self.found: dict[str, Found] = {}
        loads = [name for name in bench.loads.positions if name != NOISE_SOURCE]
        self.states = [COLD, HOT, *loads]
        self.noise_freq_hz = self._noise_frequencies(needs)
        edges = np.r_[self.noise_freq_hz, needs.s_freq_hz, self.settings.start_ghz * 1e9]
        edges = np.r_[edges, self.settings.stop_ghz * 1e9]
        self.sweep = float(edges.min()), float(edges.max()), self.settings.vna_points
        self._check_inputs()
        self.facts = facts(bench.file, self.given)

    def _noise_frequencies(self, needs: Needs) -> FloatArray:
        """An even grid, in which a recipe's frequencies replace their nearest neighbours."""
        settings = self.settings
        wanted = needs.noise_freq_hz
        grid = np.linspace(settings.start_ghz, settings.stop_ghz, settings.receiver_points) * 1e9
        apart = abs(grid[:, None] - wanted).min(1, initial=np.inf) > (grid[1] - grid[0]) / 2
        apart[[0, -1]] = True
        try:
            return np.unique([self.bench.receiver.tunable(f) for f in (*grid[apart], *wanted)])
        except InputError as error:
            raise InputError(f"{self.bench.file.path}: [calibration]: {error}") from error

    def _check_inputs(self) -> None:
        given = self.given
        place = f"{self.bench.file.path}: [calibration]"
        require_own_enr(self.bench.file, given.enr)
        folder = calibration_path(self.bench.file).parent
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(
                f"{place} file: the calibration cannot be saved in {folder.resolve()}, which is "
                "missing or read-only."
            )
        for state in self.settings.sources:
            if state not in self.states:
                hint = suggestion(state, self.states)
                raise InputError(f"{place} sources: the bench has no state '{state}'. {hint}")
        if self.settings.receiver_noise == "measure" and not self.bench.receiver.reads_power:
            raise InputError(
                f'{place} receiver_noise = "measure" needs a receiver that reads power.'
            )
        given.enr.hot_k(self.noise_freq_hz)
        for network in filter(None, [*given.networks.values(), given.enr.to_plane_1]):
            network.at(self.noise_freq_hz)
        if (noise := given.receiver_noise) is not None:
            require_band("The receiver's noise file", noise.freq_hz, self.noise_freq_hz)
        for standard in (*given.vna_standards.values(), *given.fixture_standards.values()):
            standard.at(self.bench.vna.grid(*self.sweep))

    @property
    def networks(self) -> dict[str, SParams]:
        measured = {k: n for found in self.found.values() for k, n in found.networks.items()}
        return measured | dict(self.given.networks)

    @property
    def error_terms(self) -> ErrorTerms | None:
        return self.found["vna"].error_terms if "vna" in self.found else None

    @property
    def sources(self) -> dict[str, SourceState]:
        networks = self.networks
        return {s: SourceState(networks[source_key(s)], hot=s == HOT) for s in self.states}

    @property
    def enr(self) -> Enr:
        measured = self.networks.get(SOURCE_PATH)
        return self.given.enr if measured is None else replace(self.given.enr, to_plane_1=measured)

    def fixture(self, name: str) -> tuple[SParams | None, tuple[Section, ...]]:
        """K1 or K2 as a whole, and its sections if the bench file lists any."""
        networks = self.networks
        specs = sections_of(self.bench.config, name)
        if not specs:
            return networks.get(name), ()
        sections = tuple(Section(networks[key], spec.temperature_k) for key, spec in specs.items())
        return in_cascade([section.network for section in sections]), sections

    def receiver_input(self, receiver_range: str) -> SParams:
        networks = self.networks
        return networks.get(f"{RECEIVER_INPUT} {receiver_range}") or networks[RECEIVER_INPUT]

    def receivers(self) -> dict[str, ReceiverCalibration]:
        """Each range's readings, with the latest reflection and noise parameters."""
        measured = self.found.get("receiver-noise", Found()).receiver_noise
        return {
            name: replace(
                readings,
                reflection=self.receiver_input(name),
                noise=measured.get(name, self.given.receiver_noise),
            )
            for name, readings in self.found["receiver"].receivers.items()
        }

    def bare_path(self, receiver: ReceiverCalibration) -> NoisePath:
        """The sources and the receiver, with no fixtures."""
        config = self.bench.config
        typed = temperatures_of(config.typed_k)
        return NoisePath(
            self.sources, self.enr, receiver, temperatures=typed, passband=config.passband
        )

    def noise_path(self) -> NoisePath:
        """The whole bench, on the receiver's most sensitive range."""
        receivers = self.receivers()
        input_fixture, input_sections = self.fixture(K1)
        output_fixture, output_sections = self.fixture(K2)
        return replace(
            self.bare_path(next(iter(receivers.values()))),
            ranges=receivers,
            input_fixture=input_fixture,
            input_sections=input_sections,
            output_fixture=output_fixture,
            output_sections=output_sections,
        )

    def set_up_vna(self) -> FloatArray:
        """On a bench with path switches, the VNA's ports lie beyond them."""
        bench = self.bench
        if not bench.path.by_hand:
            bench.retry(lambda: bench.path.select("vna"))
        return bench.retry(lambda: bench.vna.configure(*self.sweep))

    def raw(self, name: str) -> SParams:
        """One sweep, as the VNA gives it."""
        self.set_up_vna()
        return replace(self.bench.retry(self.bench.vna.measure), name=name)

    def two_port(self, name: str) -> SParams:
        raw = self.raw(name)
        terms = self.error_terms
        return raw if terms is None else terms.correct(raw)

    def one_port(self, name: str) -> SParams:
        """The reflection at the VNA's port 1."""
        both = self.two_port(name)
        return SParams.one_port(both.freq_hz, both.gamma, name)
