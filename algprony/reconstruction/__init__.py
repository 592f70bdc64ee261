"""`reconstruct` and its result.

In: moments or a function, with the user's options. Out: a `Reconstruction`, by one of the routes.
"""
