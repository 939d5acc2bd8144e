"""The likelihood estimator: approximate Bayesian model averaging through the direct problem.

`inference.infer` runs it, and is the place to start reading. Its steps are:

forward     parameters to the likelihood of the counts, by way of `biology` and `instrument`
priors      Gaussian priors on log B: a catalogue of shapes, or an organism's `hazard`
laplace     the posterior under one prior, by Laplace's approximation
averaging   the priors that matter, and their weights
goodness    the test of fit, and its verdict
posterior   the mixture, as curves and numbers with their errors, from `quantities`
diagnostics the warnings

Where a comment says that a change of a constant "shifts the fit" by so much, that is the root mean
square change of log B, in standard errors. It is the median over 22 ideal samples of 1,000 to
100,000 cells, two of each kind in benchmarks/rates.py, at the sizes that benchmarks/stress.py
scores. Released results depend on all these constants.
"""
