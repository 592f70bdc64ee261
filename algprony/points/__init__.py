"""From eigenvalues to points and weights.

In: multiplication matrices, or first guesses of the points.
Out: exact orbits of conjugate points, or numerical points and their enclosures.
"""
