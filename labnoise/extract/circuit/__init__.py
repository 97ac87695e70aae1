"""Fitting a transistor's equivalent circuit to its S-parameters.

fit          one bias: the steps in order, and the choice of a family
search       starting points, and which optional elements to add
regression   least squares on one list of elements
weighting    how far each measured point is to be trusted
covariance   the elements' uncertainty
result       what a fit returns, and its warnings
joint        a whole sweep, with shared parasitics
cold_fet     a FET's parasitics from S-parameters at Vds = 0
"""

from labnoise.extract.circuit.cold_fet.analysis import ColdAnalysis, analyse_cold
from labnoise.extract.circuit.fit import fit_circuit, usable
from labnoise.extract.circuit.joint import fit_jointly
from labnoise.extract.circuit.result import CircuitFit, has_no_gain, s_error_pct

__all__ = [
    "CircuitFit",
    "ColdAnalysis",
    "analyse_cold",
    "fit_circuit",
    "fit_jointly",
    "has_no_gain",
    "s_error_pct",
    "usable",
]
