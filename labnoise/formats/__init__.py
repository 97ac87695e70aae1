"""Files in and out: network data, noise tables, manifests and results."""

from labnoise.formats.enr import read_enr
from labnoise.formats.exporting import FORMATS, Exported, Format, check_formats, export
from labnoise.formats.manifest import load_measurement
from labnoise.formats.network import Network
from labnoise.formats.options import ReadOptions
from labnoise.formats.reading import read_network, read_networks
from labnoise.formats.summary import summarise
from labnoise.formats.writers import write_touchstone

__all__ = [
    "FORMATS",
    "Exported",
    "Format",
    "Network",
    "ReadOptions",
    "check_formats",
    "export",
    "load_measurement",
    "read_enr",
    "read_network",
    "read_networks",
    "summarise",
    "write_touchstone",
]
