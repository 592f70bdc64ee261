"""The three ways from moments to a sum: `exact`, `certified` and `fitting`.

In: `Samples` or `Measurements`. Out: a `Solution` that was checked against every moment.
No route imports another. What they share lies in this folder or in an earlier layer.
"""
