"""Read the files that a manifest names, keeping their paths and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from labnoise.errors import InputError
from labnoise.formats import noise_tables
from labnoise.formats.bench_specs import load_fixture
from labnoise.formats.manifest_spec import (
    Manifest,
    ManifestDevice,
    NoiseFigureSpec,
    ReadingsSpec,
    ReceiverSpec,
)
from labnoise.formats.network import Network
from labnoise.formats.options import ReadOptions
from labnoise.formats.reading import only_network, read_networks
from labnoise.formats.specs import NetworkSpec, TableSpec
from labnoise.measurement import (
    BiasPoint,
    Device,
    NoiseFigures,
    NoisePath,
    Passband,
    Readings,
    ReceiverCalibration,
    SourceState,
    Temperatures,
)
from labnoise.notices.files import DATA_MISSING, SUSPECT_NETWORK
from labnoise.twoport import FloatArray, OutOfBandError, SParams

_Spec = TypeVar("_Spec", bound=TableSpec)
_Rows = TypeVar("_Rows", Readings, NoiseFigures)
_Band = tuple[float, float]

_MOST_PASSIVE_GAIN = 1.1  # of amplitude: well clear of a poor calibration's ripple
_SWAPPED_DB = 0.5  # hot this far below cold is not the scatter of a device without gain
_OTHER_SCALE_DB = 80  # more than a device's gain, less than from dBm to dB above 290 K


class ManifestFiles:
    """`defaults` are the options given outside the manifest, for entries that do not set them."""

    def __init__(self, manifest: Path, defaults: ReadOptions) -> None:
        for option in ("block", "columns", "reciprocal", "sheet"):
            if getattr(defaults, option):
                raise InputError(f"{manifest}: give '{option}' beside its file, in the manifest.")
        self.manifest = manifest
        self.folder = manifest.parent
        self.defaults = defaults
        self.paths = {manifest.resolve(): None}
        self.warnings: dict[str, None] = {}
        self._networks: dict[tuple[Any, ...], list[Network]] = {}

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def _use(self, spec: _Spec, **defaults: Any) -> _Spec:
        self.paths[spec.path(self.folder).resolve()] = None
        defaults["frequency_unit"] = self.defaults.frequency_unit
        unset = {k: v for k, v in defaults.items() if v and k not in spec.model_fields_set}
        return spec.model_copy(update=unset)

    def on_device(self, spec: NetworkSpec, device: ManifestDevice) -> NetworkSpec:
        swap = device.swap_ports or self.defaults.swap_ports
        return self._use(spec, swap_ports=swap, data=self.defaults.data)

    def networks(self, spec: NetworkSpec) -> list[Network]:
        """A file's sweeps. A file that many biases share is read once."""
        path = spec.path(self.folder)
        options = self._use(spec).options() | {"block": None}
        key = (path, *options.values())
        if key not in self._networks:
            self._networks[key] = read_networks(path, **options)
            self.warnings |= {w: None for each in self._networks[key] for w in each.warnings}
        found = self._networks[key]
        if (spec.block or 1) > len(found):
            raise InputError(f"{path}: there is no block {spec.block}: it has {len(found)}.")
        return [found[spec.block - 1]] if spec.block else found

    def _reflection(self, spec: NetworkSpec) -> SParams:
        spec = self._use(spec, reflection=self.defaults.reflection)
        return self._passive(only_network(self.networks(spec), 1).sparams)

    def _two_port(self, spec: NetworkSpec) -> SParams:
        return self._passive(only_network(self.networks(spec), 2).sparams)

    def _passive(self, sparams: SParams) -> SParams:
        if (largest := abs(sparams.s).max()) > _MOST_PASSIVE_GAIN:
            self.warn(
                SUSPECT_NETWORK(
                    f"{sparams.name} should be passive, but reaches a magnitude of {largest:.3g}. "
                    "Check that it is the right file, and its format."
                )
            )
        return sparams

    def device(self, spec: ManifestDevice, freq_hz: FloatArray) -> Device:
        parts: dict[str, NetworkSpec] = {}
        for key in ("holder_input", "holder_output", "open_dummy", "short_dummy"):
            if (part := getattr(spec, key)) and part.file:
                parts[key] = self._use(part) if "holder" in key else self.on_device(part, spec)
        device = spec.model_copy(update=parts).load(self.folder, freq_hz, self.warn)
        for holder in filter(None, (device.holder_input, device.holder_output)):
            self._passive(holder)
        return device

    def noise_path(self, manifest: Manifest, points: Sequence[BiasPoint]) -> NoisePath | None:
        measured = [point for point in points if point.readings]
        if not measured:
            return None
        cold = manifest.cold_state
        hot = manifest.hot_state
        receiver = None
        if manifest.receiver:
            receiver = self._receiver(manifest.receiver, cold, hot)
            self._require_one_scale(measured[0].readings, receiver)
        elif any(point.sparams is None or point.sparams.ports != 1 for point in measured):
            raise InputError(f"{self.manifest}: readings of a two-port need a [receiver] table.")
        elif manifest.noise_source:
            receiver = self._device_as_receiver(measured[0], cold, hot)
        source = manifest.noise_source
        k1, k1_sections = load_fixture(manifest.fixtures.input, self._two_port)
        k2, k2_sections = load_fixture(manifest.fixtures.output, self._two_port)
        enr = None
        if source is not None:
            table = self._use(source.enr_table).enr(self.folder, self.warn)
            enr = source.with_path(table, self._two_port)
        return NoisePath(
            sources={
                name: SourceState(self._reflection(spec), manifest.is_hot(name), spec.temperature_k)
                for name, spec in manifest.sources.items()
            },
            enr=enr,
            receiver=receiver,
            input_fixture=k1,
            output_fixture=k2,
            cold_state=cold,
            hot_state=hot,
            input_sections=k1_sections,
            output_sections=k2_sections,
            temperatures=Temperatures(
                source_k=source.temperature_k if source else None,
                switch_k=manifest.switch.temperature_k,
                isolator_k=manifest.receiver.isolator_k if manifest.receiver else None,
            ),
            passband=manifest.receiver.passband() if manifest.receiver else Passband(),
            switched_readings=manifest.switched_readings,
        )

    def _receiver(self, spec: ReceiverSpec, cold: str, hot: str) -> ReceiverCalibration:
        source = self._use(spec.calibration)
        with source.open(self.folder, self.warn) as file:
            levels = noise_tables.receiver_calibration(file, source, cold, hot)
        noise = None
        if spec.noise and (noise := only_network(self.networks(spec.noise), 2).noise) is None:
            raise InputError(f"{spec.noise.path(self.folder)} has no noise parameters.")
        reflection = self._reflection(spec.reflection)
        return ReceiverCalibration(reflection, *levels, noise, spec.ambient_k)

    def _require_one_scale(self, rows: Readings | None, receiver: ReceiverCalibration) -> None:
        if rows is None or rows.ratios_only:
            return
        apart_db = abs(np.median(rows.power_db) - np.median(receiver.cold_db))
        if apart_db > _OTHER_SCALE_DB:
            raise InputError(
                f"{self.manifest}: the readings and the receiver calibration are {apart_db:.0f} dB "
                "apart. They must be on one scale: is only one of them in dBm?"
            )

    def _device_as_receiver(self, point: BiasPoint, cold: str, hot: str) -> ReceiverCalibration:
        """An amplifier known only by its input reflection is measured as a whole receiver."""
        assert point.readings is not None and point.sparams is not None
        freq_hz, cold_db, hot_db = _off_and_on(point.readings, cold, hot)
        if not len(freq_hz):
            raise InputError(f"{self.manifest}: '{cold}' and '{hot}' share no frequency.")
        return ReceiverCalibration(point.sparams, freq_hz, cold_db, hot_db)

    def readings(
        self, specs: Sequence[ReadingsSpec], manifest: Manifest, band_hz: _Band
    ) -> Readings | None:
        if not specs:
            return None
        states = manifest.cold_state, manifest.hot_state
        parts = []
        for spec in map(self._use, specs):
            with spec.open(self.folder, self.warn) as file:
                parts.append(
                    noise_tables.readings(
                        file, spec, manifest.sources, states, spec.state, spec.block
                    )
                )
            kinds = {(part.ratios_only, part.scatter_db is None) for part in (parts[0], parts[-1])}
            if len(kinds) > 1:
                raise file.error(None, "the readings of one bias must all have the same columns.")
        rows = _joined(parts, band_hz, file.path)
        if rows.ratios_only and manifest.noise_source is None:
            raise file.error(None, "Y factors need a [noise_source]. Give each source's power.")
        _, cold_db, hot_db = _off_and_on(rows, *states)
        if len(cold_db) and np.median(cold_db - hot_db) > _SWAPPED_DB:
            raise file.error(None, f"'{states[1]}' reads below '{states[0]}'. Are they swapped?")
        if absent := sorted(set(manifest.sources) - set(rows.state.tolist())):
            self.warn(DATA_MISSING(f"{file.path}: there are no readings of {', '.join(absent)}."))
        return rows

    def noise_figures(
        self, specs: Sequence[NoiseFigureSpec], band_hz: _Band
    ) -> NoiseFigures | None:
        parts = []
        for spec in map(self._use, specs):
            with spec.open(self.folder, self.warn) as file:
                part = noise_tables.noise_figures(file, spec, spec.block)
            part = _joined([part], band_hz, file.path)
            if spec.reflection is not None:
                if part.gamma_source.any():
                    raise file.error(None, "it has gamma columns, so leave out 'reflection'.")
                try:
                    gamma = self._reflection(spec.reflection).at(part.freq_hz).gamma
                except OutOfBandError as error:
                    raise InputError(str(error)) from None
                part = replace(part, gamma_source=gamma)
            if spec.state or (part.state is None and len(specs) > 1):
                part = replace(part, state=np.full(len(part.freq_hz), spec.state or file.path.stem))
            parts.append(part)
        return _joined(parts, band_hz, self.folder) if parts else None


def _off_and_on(rows: Readings, cold: str, hot: str) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The frequencies at which the noise source was read both off and on, and those readings."""
    off = rows.state == cold
    on = rows.state == hot
    freq_hz, i, j = np.intersect1d(rows.freq_hz[off], rows.freq_hz[on], return_indices=True)
    return freq_hz, rows.power_db[off][i], rows.power_db[on][j]


def _joined(parts: Sequence[_Rows], band_hz: _Band, path: Path) -> _Rows:
    """The rows of several tables of one kind that lie in the band."""
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name, first in vars(parts[0]).items()
        if isinstance(first, np.ndarray)
    }
    kept = (columns["freq_hz"] >= band_hz[0]) & (columns["freq_hz"] <= band_hz[1])
    if not kept.any():
        raise InputError(f"{path}: no row lies within band_ghz.")
    return replace(parts[0], **{name: column[kept] for name, column in columns.items()})
