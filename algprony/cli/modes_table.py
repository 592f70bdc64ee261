"""A result for a time series, as damped oscillations in the units of its file."""

from __future__ import annotations

import numpy as np

from algprony.notation.document import aligned
from algprony.reconstruction.result import Reconstruction


def modes_table(result: Reconstruction, step: float, origin: float) -> str:
    """For real data each conjugate pair is one cosine, with twice the weight as its amplitude."""
    points, weights = result.to_numpy()
    frequencies, decays = result.frequencies(step)[:, 0], result.decays(step)[:, 0]
    mirrored = abs(points - points.conj().T).argmin(axis=1)
    is_real = np.allclose(points[mirrored], points.conj(), 1e-12, 0) and np.allclose(
        weights[mirrored], weights.conj(), 1e-12, 0
    )
    is_fit = result.guarantee == "approximate"
    errors = [result.frequency_errors(step), result.decay_errors(step)] if is_fit else []
    rows = [
        ["frequency", "decay", "amplitude", "phase"] + ["error(frequency)", "error(decay)"] * is_fit
    ]
    for j in np.lexsort([decays, frequencies]).tolist():
        pair = is_real and mirrored[j] != j
        if not (pair and frequencies[j] < 0):
            numbers = (
                frequencies[j],
                decays[j],
                abs(weights[j]) * (1 + pair),
                np.angle(weights[j]),
            )
            rows.append([f"{x + 0.0:.10g}" for x in numbers] + [f"{e[j, 0]:.2g}" for e in errors])
    wave = "cos(2 pi frequency t + phase)" if is_real else "exp(i (2 pi frequency t + phase))"
    lines = [
        f"In the units of the time column (step {step:.10g}), each row is amplitude exp(-decay t) "
        f"{wave}"
    ]
    lines += [f"with t counted from {origin:.15g}"] if origin else []
    lines += (
        ["and at a multiple point the amplitude is that at t = 0"]
        if max(result.multiplicities) > 1
        else []
    )
    return "\n".join([", ".join(lines) + ":", *aligned(rows)])
