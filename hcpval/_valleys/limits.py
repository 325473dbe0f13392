"""The sample sizes that bound the cost of the valley search.

They matter only on large data, where larger values would change the digits but seldom the answer.
"""

#: Large sets of observations are thinned to this many: the smaller side of a merge, with its other
#: side and its neighbours at the same rate; a cluster, for its centre; and all the observations, to
#: find the clusters that touch.
MOST_READ = 2500
#: Among more scores than this, the narrowest valley that is looked for grows in proportion.
FINEST = 1000
#: The rotation test, and the search for a hidden gap, read this many observations at most.
MOST_ROTATED = 400
