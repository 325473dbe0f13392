"""The numbers that only bound the cost of the valley search. Larger ones give much the same."""

#: Both sides of a merge are thinned at one rate, to leave the smaller this many rows at most.
MOST_ON_A_SIDE = 2500
#: Among more scores than this, the narrowest valley that is looked for grows in proportion.
FINEST = 1000
#: The first look at a lopsided merge reads this many rows of its larger side, at least.
FIRST_LOOK = 200
#: The rotation test, and the search for a missed gap, look at this many rows at most.
MOST_ROTATED = 400
#: Clusters that touch are looked for among this many rows, and a centre is the mean of as many.
SAMPLE = 3000
#: The search for a missed gap refines each direction this many times.
REFINEMENTS = 4
