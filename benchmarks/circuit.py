"""Does the circuit fit find the right minimum, do its error bars hold, and how fast is it?

python -m benchmarks.circuit [--trials 600]
"""

import argparse
import time
from collections import Counter

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.random_sparams import random_bipolar, random_fet, vna
from labnoise.devices import family_of
from labnoise.devices.fet.circuit import Circuit
from labnoise.extract.circuit.fit import analyse_cold, fit_circuit
from labnoise.extract.circuit.joint import fit_jointly
from labnoise.extract.circuit.weighting import WeightedSParams
from labnoise.extract.setup import Setup
from labnoise.measurement import Measurement
from labnoise.notices import code_of
from labnoise.notices.circuit import PACKAGE_UNRESOLVED

SETUP = Setup.of(Measurement([]))
WRONG = 3.0  # a model this many VNA errors from the true S-parameters is in a wrong minimum


def distance_from_truth(device, fit):
    """In units of the VNA's error, in the S-parameter where that is largest."""
    mean_square = (abs(fit.model.s - device.true.s) ** 2).mean(0)[..., None]
    return WeightedSParams.of(device.true, SETUP.errors).in_vna_errors(mean_square)


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), 1e3 * (time.process_time() - began)


def first_fit(device):
    cold = analyse_cold(device.cold, SETUP)
    return fit_circuit(device.measured, SETUP, cold), cold


def robustness(random_device, trials):
    wrong = 0
    wrong_family = 0
    covered = []
    added = Counter()
    times = {"die": [], "package": []}
    for seed in range(trials):
        device = random_device(seed)
        (fit, _), ms = timed(first_fit, device)
        form = "package" if "package" in device.label else "die"
        if fit.family is not family_of(device.elements):
            wrong_family += 1
            print(f"seed {seed}, {device.label}: taken for a {fit.family.label}")
            continue
        hinted = PACKAGE_UNRESOLVED.code in map(code_of, fit.warnings)
        added[form, (", ".join(fit.added) or "nothing") + ", warned of a package" * hinted] += 1
        if len(device.measured.freq_hz) == 201:
            times[form].append(ms)
        if distance_from_truth(device, fit) > WRONG:
            wrong += 1
            print(f"seed {seed}, {device.label}: {fit.s_error_pct:.1f} %", *fit.warnings)
        if form == "die" and not fit.added:
            errors = [abs(fit.elements[name] - device.elements[name]) for name in fit.free]
            covered.append(errors < 1.96 * fit.total_sigma)
    print(f"Wrong minima: {wrong} of {trials}; wrong family: {wrong_family}")
    for (form, groups), count in sorted(added.items()):
        print(f"  {form}, added {groups}: {count}")
    share = 100 * np.mean(covered, axis=0)
    print(f"95 % intervals of a die's elements cover {share.min():.0f} to {share.max():.0f} %")
    for form, values in times.items():
        median, slow = np.percentile(values, [50, 90])
        print(f"First fit of a {form}, 201 frequencies: {median:.0f} ms (90th centile {slow:.0f})")


def sweep_of(device, count):
    e, freq_hz = device.elements, device.true.freq_hz
    measure = vna(np.random.default_rng(0), freq_hz)
    biased = (
        e | {"gm": e["gm"] * part, "Cgs": e["Cgs"] * (1 + part) / 2}
        for part in np.linspace(0.4, 1.2, count)
    )
    return [measure(Circuit(elements, freq_hz).s.array()) for elements in biased]


def speed():
    device = next(
        d
        for d in map(random_fet, range(1000))
        if len(d.cold) == 4 and len(d.true.freq_hz) == 201 and "die to 26" in d.label
    )
    fit, cold = first_fit(device)
    times = []
    for sparams in sweep_of(device, 200):
        fit, ms = timed(fit_circuit, sparams, SETUP, cold, fit)
        times.append(ms)
    print(f"A further bias of a sweep: {np.median(times):.1f} ms")
    for count in (10, 100, 1000):
        _, ms = timed(fit_jointly, sweep_of(device, count), SETUP, cold)
        print(f"Joint fit of {count} biases: {ms / count:.0f} ms each")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=600)
    with threadpool_limits(1):
        trials = parser.parse_args().trials
        print("FETs")
        robustness(random_fet, trials)
        print("Bipolar transistors")
        robustness(random_bipolar, trials // 3)
        speed()
