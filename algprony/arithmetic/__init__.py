"""One interface over rationals, number fields, prime fields and balls.

In and out: flint's numbers, polynomials and matrices. Every work-around for flint lies here.
"""

from algprony.arithmetic import pickling as pickling
