"""The holder and pads between planes 2 and 3 and the device's mounting planes."""

from __future__ import annotations

from dataclasses import dataclass, replace

from labnoise.calibration.passband import Samples
from labnoise.calibration.passive import THRU, PassiveStage
from labnoise.errors import InputError
from labnoise.measurement import Device
from labnoise.twoport import FloatArray, Mat2, NoiseParams, NoisyTwoPort, SParams, forms
from labnoise.twoport.matrix import IDENTITY, ZERO
from labnoise.twoport.noise import currents_to_chain, thermal, voltages_to_chain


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

    device: Device
    holder_input: Mat2 | None
    holder_output: Mat2 | None
    pad_y: Mat2 | None = None
    pad_z: Mat2 | None = None

    @property
    def is_empty(self) -> bool:
        return self.holder_input is None and self.holder_output is None and self.pad_y is None

    def strip(self, s: Mat2) -> Mat2:
        """S-parameters at the mounting planes, from those between planes 2 and 3."""
        if self.holder_input is not None or self.holder_output is not None:
            s = _between(s, self.holder_input or THRU, self.holder_output or THRU)
        if self.pad_y is not None:
            s = forms.y_to_s(forms.s_to_y(s) - self.pad_y)
        if self.pad_z is not None:
            s = forms.z_to_s(forms.s_to_z(s) - self.pad_z)
        return s

    def embed(self, s: Mat2, ambient_k: float) -> Embedded:
        """The reverse of `strip`, with the mount's thermal noise.

        The pads are at the device's temperature, and each half of the holder at its own.
        """
        if self.is_empty:
            return Embedded(s, IDENTITY, ZERO)
        device = self.device
        pads_k = device.temperature_k or ambient_k
        a = forms.s_to_a(s)
        transfer = IDENTITY
        added = ZERO
        for pad, to_form, to_chain, sources in (
            (self.pad_z, forms.a_to_z, forms.z_to_a, voltages_to_chain),
            (self.pad_y, forms.a_to_y, forms.y_to_a, currents_to_chain),
        ):
            if pad is not None:
                outer = to_chain(to_form(a) + pad)
                step = sources(outer) @ sources(a).inv()
                added = step.congruence(added) + sources(outer).congruence(thermal(pad, pads_k))
                transfer = step @ transfer
                a = outer
        whole = NoisyTwoPort(a, added)
        if self.holder_output is not None:
            last = PassiveStage.of(self.holder_output, device.holder_output_k, ambient_k)
            whole = whole.then(last.noisy())
        if self.holder_input is not None:
            first = PassiveStage.of(self.holder_input, device.holder_input_k, ambient_k).noisy()
            whole = first.then(whole)
            transfer = first.a @ transfer
        return Embedded(whole.s, transfer, whole.c)


@dataclass(frozen=True)
class Mount:
    """De-embeds a device's holder and pads. With neither, it changes nothing."""

    device: Device

    def at(self, where: FloatArray | Samples) -> MountAt:
        """At some frequencies, or at the samples of some readings."""

        def matrix(part: SParams | None) -> Mat2 | None:
            if part is None:
                return None
            return where.two_port(part) if isinstance(where, Samples) else part.at(where).matrix

        device = self.device
        holder = MountAt(device, matrix(device.holder_input), matrix(device.holder_output))
        opened = matrix(device.open_dummy)
        shorted = matrix(device.short_dummy)
        if opened is None:
            if shorted is not None:
                raise InputError(
                    "A short dummy needs its open dummy: give both, or the open alone."
                )
            return holder
        pad_y = forms.s_to_y(holder.strip(opened))
        if shorted is None:
            return replace(holder, pad_y=pad_y)
        # (Yshort - Yopen)^-1, in a form that holds for a perfect short
        z = forms.s_to_z(holder.strip(shorted))
        return replace(holder, pad_y=pad_y, pad_z=(IDENTITY - z @ pad_y).inv() @ z)

    def strip(self, sparams: SParams) -> SParams:
        inner = self.at(sparams.freq_hz).strip(sparams.matrix)
        return SParams(sparams.freq_hz, inner.array(), sparams.name)

    def strip_noise(self, sparams: SParams, noise: NoiseParams, ambient_k: float) -> NoiseParams:
        """Noise parameters at the mounting planes, from those between planes 2 and 3."""
        mount = self.at(noise.freq_hz)
        outer = mount.embed(mount.strip(sparams.at(noise.freq_hz).matrix), ambient_k)
        inner = outer.transfer.inv().congruence(noise.chain() - outer.added)
        return NoiseParams.from_chain(noise.freq_hz, inner)
