"""The filters as published: Monsifrot 2014, Yu 2019 and Yu 2022.

Unlike the default, each path has its own templates, interval distributions and noise variance, and the
likelihood is Gaussian. The sample ring, the selection of paths, the merging of twins and the
regression estimator are the default's. Equation numbers are those of the thesis (Yu 2019).
"""
