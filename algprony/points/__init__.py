"""From eigenvalues to points and weights: exact, enclosed or fitted."""
