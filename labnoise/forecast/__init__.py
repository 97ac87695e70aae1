"""What a bench would achieve on a part, found with no instrument.

The readings that the part would give are calculated, and then extracted as those of a run are.
So the forecast is the extraction's own uncertainty, with the bench file's `[uncertainty]`.
"""

from labnoise.forecast.forecasting import Forecast, forecast

__all__ = ["Forecast", "forecast"]
