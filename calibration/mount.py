"""The holder and pads between planes 2 and 3 and the device's mounting planes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from labnoise.errors import InputError
from labnoise.measurement import Device
from labnoise.twoport import FloatArray, Mat2, NoiseParams, NoisyTwoPort, SParams, forms
from labnoise.twoport.matrix import IDENTITY, ZERO
from labnoise.twoport.noise import currents_to_chain, thermal, voltages_to_chain

_THRU = Mat2(0.0, 1.0, 1.0, 0.0)


def _between(s: Mat2, first: Mat2, last: Mat2) -> Mat2:
    """What lies between two known two-ports. Unlike the chain form, this holds for S21 = 0."""
    seen = Mat2(
        (s.m11 - first.m11) / (first.m12 * first.m21),
        s.m12 / (first.m12 * last.m12),
        s.m21 / (first.m21 * last.m21),
        (s.m22 - last.m22) / (last.m12 * last.m21),
    )
    return seen @ (Mat2(first.m22, 0.0, 0.0, last.m11) @ seen).plus_identity().inv()


@dataclass(frozen=True)
class Embedded:
    """A device seen from planes 2 and 3: its chain correlation C becomes added + T C T^H."""

    s: Mat2
    transfer: Mat2
    added: Mat2


@dataclass(frozen=True)
class MountAt:
    """A mount at some frequencies. Pads are a parallel Y outside a series Z (open/short)."""

    holder_input: Mat2 | None
    holder_output: Mat2 | None
    pad_y: Mat2 | None = None
    pad_z: Mat2 | None = None

    @property
    def is_empty(self) -> bool:
        return all(part is None for part in vars(self).values())

    def strip(self, s: Mat2) -> Mat2:
        """S-parameters at the mounting planes, from those between planes 2 and 3."""
        if self.holder_input is not None or self.holder_output is not None:
            s = _between(s, self.holder_input or _THRU, self.holder_output or _THRU)
        if self.pad_y is not None:
            s = forms.y_to_s(forms.s_to_y(s) - self.pad_y)
        if self.pad_z is not None:
            s = forms.z_to_s(forms.s_to_z(s) - self.pad_z)
        return s

    def embed(self, s: Mat2, temperature_k: Any) -> Embedded:
        """The reverse of `strip`, with the mount's thermal noise."""
        if self.is_empty:
            return Embedded(s, IDENTITY, ZERO)
        a, transfer, added = forms.s_to_a(s), IDENTITY, ZERO
        for pad, to_form, to_chain, sources in (
            (self.pad_z, forms.a_to_z, forms.z_to_a, voltages_to_chain),
            (self.pad_y, forms.a_to_y, forms.y_to_a, currents_to_chain),
        ):
            if pad is not None:
                outer = to_chain(to_form(a) + pad)
                step = sources(outer) @ sources(a).inv()
                added = step.carry(added) + sources(outer).carry(thermal(pad, temperature_k))
                a, transfer = outer, step @ transfer
        whole = NoisyTwoPort(a, added)
        if self.holder_output is not None:
            whole = whole.then(NoisyTwoPort.passive(self.holder_output, temperature_k))
        if self.holder_input is not None:
            holder = NoisyTwoPort.passive(self.holder_input, temperature_k)
            whole, transfer = holder.then(whole), holder.a @ transfer
        return Embedded(whole.s, transfer, whole.c)


@dataclass(frozen=True)
class Mount:
    """De-embeds a device's holder and pads. With neither, it changes nothing."""

    device: Device

    def at(self, freq_hz: FloatArray) -> MountAt:
        d = self.device
        first, last, opened, shorted = (
            None if part is None else part.at(freq_hz).matrix
            for part in (d.holder_input, d.holder_output, d.open_dummy, d.short_dummy)
        )
        holder = MountAt(first, last)
        if opened is None:
            if shorted is not None:
                raise InputError(
                    "A short dummy needs its open dummy: give both, or the open alone."
                )
            return holder
        pad_y = forms.s_to_y(holder.strip(opened))
        if shorted is None:
            return MountAt(first, last, pad_y)
        # (Yshort - Yopen)^-1, in a form that holds for a perfect short
        z = forms.s_to_z(holder.strip(shorted))
        return MountAt(first, last, pad_y, (IDENTITY - z @ pad_y).inv() @ z)

    def strip(self, sparams: SParams) -> SParams:
        inner = self.at(sparams.freq_hz).strip(sparams.matrix)
        return SParams(sparams.freq_hz, inner.array(), sparams.name)

    def strip_noise(
        self, sparams: SParams, noise: NoiseParams, temperature_k: float
    ) -> NoiseParams:
        """Noise parameters at the mounting planes, from those between planes 2 and 3."""
        mount = self.at(noise.freq_hz)
        outer = mount.embed(mount.strip(sparams.at(noise.freq_hz).matrix), temperature_k)
        inner = outer.transfer.inv().carry(noise.chain() - outer.added)
        return NoiseParams.from_chain(noise.freq_hz, inner)
