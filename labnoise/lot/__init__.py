"""Many parts together: their figures at one frequency, their spread, and limits."""

from labnoise.lot.comparison import Lot, read_lot
from labnoise.lot.document import render_lot
from labnoise.lot.limits import parse_limits
from labnoise.lot.records import lot_csv, lot_json

__all__ = ["Lot", "lot_csv", "lot_json", "parse_limits", "read_lot", "render_lot"]
