"""The review in which every way of choosing the clusters ends.

An exact test says only that some observations are not one Gaussian, which a skewed population is
not either. And a test that follows one tree can miss a gap that anybody would see. So the proposed
pieces are divided at clear gaps (`division`), and are then joined (`joining`) unless a pair of them
forms two groups (`verdict`, `shapes`).
"""
