"""The stages of a consensus, each a function from values to values.

`preparation` removes covariates and averages subjects. `stages` draws the trees and tests each k,
`summary` turns them into one tree and its clusters, `extension` labels the observations outside
the sample, and `valleys` checks the answer. `prediction` and `pairs` carry the analysis on.
"""
