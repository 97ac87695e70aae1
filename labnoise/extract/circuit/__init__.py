"""Fitting a device's circuit to S-parameters: one bias, the cold FET, or a whole sweep."""
