"""The keys of a manifest: a TOML file that lists measurements made elsewhere."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from labnoise.formats import limits
from labnoise.formats.bench_specs import EnrSpec, FixtureSpec, PassbandSpec
from labnoise.formats.specs import (
    ONE_OR_MORE,
    Ambient,
    DeviceSpec,
    Kelvin,
    NetworkSpec,
    TableSpec,
    UncertaintySpec,
    a_noise_source_body,
)
from labnoise.formats.toml import Strict, key_error
from labnoise.measurement import Measurement, NoisePath
from labnoise.spelling import suggestion


class ReadingsSpec(TableSpec):
    state: str | None = None  # for a file that holds one source state
    block: Annotated[int, Field(ge=1)] | None = None  # for one that holds several biases


class NoiseFigureSpec(ReadingsSpec):
    reflection: NetworkSpec | None = None  # of the source, at the mounting plane


class BiasValues(Strict):
    vgs_v: float | None = None
    vds_v: float | None = None
    ids_ma: float | None = None
    igs_ma: float | None = None


class ManifestDevice(DeviceSpec, BiasValues):
    sparams: NetworkSpec | None = None
    swap_ports: bool = False  # for every file measured on the device and its dummies


class NoiseData(Strict):
    readings: Annotated[tuple[ReadingsSpec, ...], ONE_OR_MORE] = ()
    noise_figure: Annotated[tuple[NoiseFigureSpec, ...], ONE_OR_MORE] = ()


class BiasSpec(BiasValues, NoiseData):
    name: str = ""
    sparams: NetworkSpec | None = None  # else the block of the device's file at this bias
    ambient_k: Ambient | None = None


class ColdFetSpec(Strict):
    sparams: NetworkSpec
    vgs_v: float | None = None
    ig_ma: Annotated[float, Field(gt=0)] | None = None


class FixturesSpec(Strict):
    input: FixtureSpec = ()
    output: FixtureSpec = ()


class ReceiverSpec(PassbandSpec):
    reflection: NetworkSpec
    calibration: TableSpec
    noise: NetworkSpec | None = None  # a two-port file with the receiver's noise parameters
    ambient_k: Ambient | None = None
    isolator_k: Kelvin | None = None


class SwitchSpec(Strict):
    temperature_k: Kelvin | None = None  # also of each load that states none of its own


class NoiseSourceSpec(EnrSpec):
    temperature_k: Annotated[Kelvin, AfterValidator(a_noise_source_body)] | None = None
    cold_state: str = NoisePath.cold_state
    hot_state: str | None = None


class SourceSpec(NetworkSpec):
    hot: bool | None = None
    temperature_k: Annotated[float, Field(gt=0, le=1e6)] | None = None


class Manifest(NoiseData):
    ambient_k: Ambient | None = None
    simulated: bool = Measurement.simulated
    switched_readings: bool | None = NoisePath.switched_readings
    band_ghz: tuple[float, float] | None = None
    device: ManifestDevice = Field(default_factory=ManifestDevice)
    bias: Annotated[tuple[BiasSpec, ...], ONE_OR_MORE, Field(max_length=limits.MAX_BIASES)] = ()
    cold_fet: Annotated[tuple[ColdFetSpec, ...], ONE_OR_MORE] = ()
    fixtures: FixturesSpec = Field(default_factory=FixturesSpec)
    receiver: ReceiverSpec | None = None
    noise_source: NoiseSourceSpec | None = None
    switch: SwitchSpec = Field(default_factory=SwitchSpec)
    sources: dict[str, SourceSpec] = Field(default_factory=dict)
    uncertainty: UncertaintySpec = Field(default_factory=UncertaintySpec)

    @property
    def cold_state(self) -> str:
        """The state that is the noise source, off. Empty if there is no noise source."""
        return "" if self.noise_source is None else self.noise_source.cold_state

    @property
    def hot_state(self) -> str:
        """The state that is the noise source, on: as named, or the only one marked hot."""
        if self.noise_source is None:
            return ""
        if self.noise_source.hot_state:
            return self.noise_source.hot_state
        marked = [name for name, source in self.sources.items() if source.hot]
        only = len(marked) == 1 and NoisePath.hot_state not in self.sources
        return marked[0] if only else NoisePath.hot_state

    def is_hot(self, state: str) -> bool:
        """Whether the ENR table gives this state's temperature."""
        if self.noise_source is None:
            return False
        marked = self.sources[state].hot
        return state == self.hot_state if marked is None else marked

    @model_validator(mode="after")
    def _biases_are_clear(self) -> Self:
        if self.band_ghz and not 0 <= self.band_ghz[0] < self.band_ghz[1]:
            raise key_error("band_ghz", "expected the lowest frequency, then the highest.")
        if not (self.bias or self.device.sparams or self.noise_figure):
            raise key_error("device", "give the device's sparams, or some [[bias]] tables.")
        for key in ("readings", "noise_figure") if self.bias else ():
            if getattr(self, key):
                raise key_error(key, f"with [[bias]] tables, give each its own {key}.")
        return self

    @model_validator(mode="after")
    def _noise_path_is_complete(self) -> Self:
        readings = [*self.readings, *(each for bias in self.bias for each in bias.readings)]
        if not readings:
            return self
        if not self.sources:
            raise key_error("sources", "this table is required with readings.")
        if self.switched_readings and self.receiver:
            raise key_error("switched_readings", "this is only for a device with no [receiver].")
        for state in (each.state for each in readings if each.state):
            self._require_state("readings", state, "")
        if self.noise_source is None:
            self._require_hot_load()
            return self
        self._require_state("sources", self.hot_state, "Mark the noise source with hot = true.")
        if not self.is_hot(self.hot_state):
            raise key_error("sources", f"'{self.hot_state}' is the hot_state, so it must be hot.")
        cure = "Name the noise source, off, as cold_state under [noise_source]."
        self._require_state("sources", self.cold_state, cure)
        if self.is_hot(self.cold_state):
            raise key_error("sources", "the cold_state cannot be hot.")
        if self.sources[self.cold_state].temperature_k and self.noise_source.temperature_k:
            raise key_error(
                "sources", "[noise_source] already gives the cold_state's temperature_k."
            )
        for name in (name for name in self.sources if self.is_hot(name)):
            if self.sources[name].temperature_k is not None:
                raise key_error("sources", f"'{name}' is hot: the ENR table gives its temperature.")
        return self

    def _require_hot_load(self) -> None:
        """Only an amplifier that is its own receiver can do without a noise source."""
        if self.receiver or not any(source.temperature_k for source in self.sources.values()):
            raise key_error(
                "noise_source",
                "this table is required with readings. Only a one-port device with no [receiver] "
                "can use a hot or cold load instead: give that source a temperature_k.",
            )
        for name, source in self.sources.items():
            if source.hot and source.temperature_k is None:
                raise key_error(
                    "sources", f"'{name}' is hot, so give its temperature_k or a [noise_source]."
                )

    def _require_state(self, key: str, state: str, cure: str) -> None:
        if state not in self.sources:
            hint = cure or suggestion(state, self.sources)
            raise key_error(key, f"there is no state '{state}' under [sources]. {hint}")
