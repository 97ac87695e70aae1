"""How a real bench may differ from its description.

`labnoise/bench_errors.py` says which of these quantities each bench error moves, and how far.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labnoise.bench_errors import PER_DB
from labnoise.calibration.cascade import CalibrationReading, Cascade, Receiver
from labnoise.calibration.passive import PassiveStage
from labnoise.twoport import T0, Mat2

_OF_RECEIVER = (
    "source_k",
    "enr_db",
    "receiver_gamma",
    "isolator_k",
    "leakage",
    "gain_db",
    "cold_reading_db",
    "hot_reading_db",
)


@dataclass(frozen=True)
class Deviation:
    """True less described. Each is a number, or an array whose last axis is the reading.

    Those whose default is 0j are complex. Slopes are worked out in this order, some at a time, so
    quantities that touch the same part stand together.
    """

    state_gamma: Any = 0j
    load_k: Any = 0.0  # of the loads
    ambient_k: Any = 0.0  # of the sections that are at ambient
    section_k: Any = 0.0  # of the others
    gradient: Any = 0.0  # of a section's mean temperature, over the difference between its ends
    k1_s11: Any = 0j
    k1_s22: Any = 0j
    k1_loss_db: Any = 0.0
    plane_2_rad: Any = 0.0  # a further lossless line between K1 and the DUT
    bias_noise_s: Any = 0.0
    s11: Any = 0j  # the DUT's, at its mounting planes
    s12: Any = 0j
    s21: Any = 0j
    s22: Any = 0j
    transconductance: Any = 0.0  # relative
    plane_3_rad: Any = 0.0
    k2_s11: Any = 0j
    k2_loss_db: Any = 0.0
    source_k: Any = 0.0  # of the noise source, off and on, now and at the calibration
    enr_db: Any = 0.0
    receiver_gamma: Any = 0j
    isolator_k: Any = 0.0  # now and at the calibration
    leakage: Any = 0j  # of the isolator, over the receiver's noise temperature
    gain_db: Any = 0.0  # of the receiver, since its calibration
    cold_reading_db: Any = 0.0  # of the calibration
    hot_reading_db: Any = 0.0

    def moves(self, *quantities: str) -> bool:
        """Whether any of these was given. Parts that are not moved need no work."""
        return any(getattr(self, name) is not getattr(Deviation, name) for name in quantities)

    def of_cascade(self, cascade: Cascade, is_load: Any, is_hot: Any) -> Cascade:
        """The true bench. The masks say what each reading's source is."""
        state_k = cascade.state_k
        if self.moves("load_k", "source_k", "enr_db"):
            warmer_k = np.where(is_load, self.load_k, self.source_k)
            state_k = state_k + warmer_k + is_hot * self._enr_error_k(state_k)

        k1 = self._sections(cascade.k1, "k1_loss_db")
        if self.moves("k1_s11"):
            k1[0] = _with_port_1(k1[0], self.k1_s11, 0.0)
        if self.moves("k1_s22", "plane_2_rad"):
            k1[-1] = _flipped(_with_port_1(_flipped(k1[-1]), self.k1_s22, self.plane_2_rad))
        k2 = self._sections(cascade.k2, "k2_loss_db")
        if k2 and self.moves("k2_s11", "plane_3_rad"):
            k2[0] = _with_port_1(k2[0], self.k2_s11, self.plane_3_rad)
        return replace(
            cascade,
            state_gamma=cascade.state_gamma + self.state_gamma,
            state_k=state_k,
            k1=tuple(k1),
            k2=tuple(k2),
            receiver=cascade.receiver and self._receiver(cascade, cascade.receiver),
            bias_noise_s=cascade.bias_noise_s + self.bias_noise_s,
        )

    def of_device(self, s: Mat2) -> Mat2:
        """The DUT's true S-parameters.

        The transconductance is Y21 - Y12. As S = 2 (1 + Z0 Y)⁻¹ - 1, its relative change d gives
        dS = d (S21 - S12) / det(1 + S) times the second column and the first row of 1 + S.
        """
        moved = s + Mat2(self.s11, self.s12, self.s21, self.s22)
        if not self.moves("transconductance"):
            return moved
        plus = s.plus_identity()
        determinant = np.where(s.m21 == s.m12, 1.0, plus.det())  # a perfect thru has 0 / 0
        outer = Mat2(plus.m12, 0.0, plus.m22, 0.0) @ Mat2(plus.m11, plus.m12, 0.0, 0.0)
        per_unit = outer * ((s.m21 - s.m12) / determinant)
        return moved + per_unit * self.transconductance

    def _enr_error_k(self, hot_k: Any) -> Any:
        return (hot_k - T0) * np.expm1(PER_DB * self.enr_db)

    def _sections(self, stages: tuple[PassiveStage, ...], loss: str) -> list[PassiveStage]:
        """With their true temperatures, and the extra loss shared equally."""
        if not self.moves(loss, "ambient_k", "section_k", "gradient"):
            return list(stages)
        moved = []
        for stage in stages:
            warmer_k = self.ambient_k
            if stated_k := stage.stated_k:
                warmer_k = self.section_k + self.gradient * abs(stated_k[-1] - stated_k[0])
            through = np.exp(-PER_DB / 2 * getattr(self, loss) / len(stages))
            s = Mat2(stage.s.m11, stage.s.m12 * through, stage.s.m21 * through, stage.s.m22)
            moved.append(PassiveStage(s, stage.in_k + warmer_k, stage.out_k + warmer_k, stated_k))
        return moved

    def _receiver(self, cascade: Cascade, receiver: Receiver) -> Receiver:
        if not self.moves(*_OF_RECEIVER):
            return receiver

        def true(read: CalibrationReading, warmer_k: Any, higher_db: Any) -> CalibrationReading:
            return CalibrationReading(
                gamma=read.gamma,
                source_k=read.source_k + warmer_k,
                isolator_k=read.isolator_k + self.isolator_k,
                reading_k=read.reading_k * np.exp(PER_DB * higher_db),
            )

        hotter_k = self.source_k + self._enr_error_k(receiver.hot.source_k)
        leakage_k = self.leakage * cascade.receiver_noise_k() if self.moves("leakage") else 0
        return replace(
            receiver,
            gamma=receiver.gamma + self.receiver_gamma,
            isolator_k=receiver.isolator_k + self.isolator_k,
            cold=true(receiver.cold, self.source_k, self.cold_reading_db),
            hot=true(receiver.hot, hotter_k, self.hot_reading_db),
            leakage_k=receiver.leakage_k + leakage_k,
            drift=receiver.drift * np.exp(PER_DB * self.gain_db),
        )


def _with_port_1(stage: PassiveStage, reflection: Any, line_rad: Any) -> PassiveStage:
    """With an error in its reflection at port 1, and a lossless line ahead of that."""
    s = stage.s
    s = Mat2(s.m11 + reflection, s.m12, s.m21, s.m22)
    if np.any(line_rad):
        line = np.exp(-1j * line_rad)
        s = Mat2(s.m11 * line**2, s.m12 * line, s.m21 * line, s.m22)
    return PassiveStage(s, stage.in_k, stage.out_k, stage.stated_k)


def _flipped(stage: PassiveStage) -> PassiveStage:
    s = stage.s
    return PassiveStage(Mat2(s.m22, s.m21, s.m12, s.m11), stage.out_k, stage.in_k, stage.stated_k)
