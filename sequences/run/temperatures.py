"""The thermometers, read at each bias. One that stops answering is not worth the night."""

from __future__ import annotations

from dataclasses import replace

from labnoise.drivers.roles import Thermometer
from labnoise.errors import InstrumentError
from labnoise.measurement import BiasPoint
from labnoise.notices.run import THERMOMETER_LOST
from labnoise.sequences.config.bench_parts import temperatures_of
from labnoise.sequences.run.context import RunContext


class Thermometers:
    def __init__(self, context: RunContext) -> None:
        self._context = context
        self._last_k = {context.bench.thermometer.name: context.run.setup.ambient_k}
        self._lost: list[str] = []

    def added_to(self, point: BiasPoint) -> BiasPoint:
        bench = self._context.bench
        ambient_k = self._read(bench.thermometer)
        read_k = {part: self._read(meter) for part, meter in bench.thermometers.items()}
        parts_k = {part: kelvin for part, kelvin in read_k.items() if kelvin is not None}
        lost = [
            THERMOMETER_LOST(f"[{name}] has failed, so its temperature is an earlier one.")
            for name in self._lost
        ]
        return replace(
            point,
            ambient_k=ambient_k,
            temperatures=temperatures_of(parts_k),
            warnings=tuple(dict.fromkeys((*point.warnings, *lost))),
        )

    def _read(self, meter: Thermometer) -> float | None:
        if meter.name not in self._lost:
            try:
                self._last_k[meter.name] = self._context.bench.retry(meter.read_k)
            except InstrumentError as error:
                self._lost.append(meter.name)
                self._context.note(
                    "thermometer", THERMOMETER_LOST(f"{error} Its last reading is used from here.")
                )
        return self._last_k.get(meter.name)
