"""Convolution kernel compensation (CKC) for surface grids, after Chen et al. 2020.

A grid's signal y is extended with delayed copies into ȳ. With C = E[ȳ·ȳ'] and c_j the mean of ȳ
at the discharges of unit j, the source s_j = c_j'·C⁻¹·ȳ peaks at those discharges (eq 2).
"""
