"""The only way to the bias supplies: limits, ramps and switching off."""
