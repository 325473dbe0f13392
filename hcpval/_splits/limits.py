"""The numbers that only bound the cost of the valley search. Larger ones give much the same."""

#: Large sets of rows are thinned to this many: the smaller side of a merge, with its other side and
#: its neighbours at the same rate; a cluster, for its centre; and all rows, to find the clusters
#: that touch.
MOST_READ = 2500
#: Among more scores than this, the narrowest valley that is looked for grows in proportion.
FINEST = 1000
#: The first look at a lopsided merge reads this many rows of its larger side, at least.
FIRST_LOOK = 200
#: The rotation test, and the search for a missed gap, look at this many rows at most.
MOST_ROTATED = 400
