"""An 8971 test set that asks for fine tuning in the night."""

import pytest

from tests.sequences.nights import ONE_BIAS, lab

pytestmark = pytest.mark.usefixtures("no_extraction")


def test_it_is_tuned_on_the_noise_source_and_the_point_is_measured_again(tmp_path):
    with lab(tmp_path) as here:
        bench = here.simulation.rack.bench
        meter = here.simulation.rack.ports["receiver"].simulator
        tuned_on = []
        fine_tune = meter._fine_tune
        meter._fine_tune = lambda: tuned_on.append(bench.state) or fine_tune()
        here.during("noise, r10", lambda: setattr(meter, "fine_tuned_mhz", (0, 0)))
        run = here.run(bias=ONE_BIAS)
        assert run.points_done == 1
        assert tuned_on == ["noise_source"]
        assert meter.fine_tuned_mhz[1] == here.plan().noise_freq_hz[-1] / 1e6
