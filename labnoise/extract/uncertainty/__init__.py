"""From the bench's errors to a result's uncertainty. The one list of them is `bench_errors.py`.

slopes, reading_errors    what each error does to the readings
shapes, vna               how errors vary across the band; the VNA's errors on the device
propagation               from there to the noise parameters, linearly
monte_carlo               the same by trials
estimates, faults         what a fit finds out about the bench, and the refit for a gross error
"""
