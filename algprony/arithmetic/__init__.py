"""One interface over rationals, number fields, prime fields and balls, and all conversions."""

from algprony.arithmetic import pickling as pickling
