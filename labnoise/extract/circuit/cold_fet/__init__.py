"""A FET's parasitics from S-parameters at Vds = 0, where the channel is a passive network.

The method is that of G. Dambrine, A. Cappy, F. Heliodore and E. Playez, "A new method for
determining the FET small-signal equivalent circuit", IEEE Trans. Microwave Theory Tech., vol. 36,
no. 7, pp. 1151-1159, 1988. The channel's resistance is kept, as in R. Anholt and S. Swirhun,
"Equivalent-circuit parameter extraction for cold GaAs MESFET's", ibid., vol. 39, no. 7,
pp. 1243-1247, 1991.

`formulas` has the direct formulas, `model` and `fit` refine them, and `analysis` joins the two.
"""
