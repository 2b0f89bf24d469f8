"""What a random model may have, and which of those go together."""

from itertools import combinations

import numpy as np

CHANCES = {
    "periodic formulation": 0.25,
    "complete storage": 0.4,
    "several inputs": 0.45,
    "vector law": 0.3,
    "command law": 0.4,
    "trims": 0.5,
    "trim at a limit": 0.35,
    "one-sided limits": 0.25,
    "far limits": 0.2,
    "polytope": 0.25,
    "gaps": 0.25,
    "limits on v": 0.35,
    "wild units": 0.4,
    "delay": 0.3,
    "disturbance": 0.3,
    "x_error": 0.25,
    "calibrated bounds": 0.18,
    "further instants": 0.15,
    "between_samples": 0.12,
    "constant family": 0.2,
    "varying family": 0.2,
    "C_measured": 0.25,
    "adjustable limits": 0.25,
    "horizon": 0.3,
    "preview": 0.5,
}
FAMILIES = {"constant family", "varying family"}
NOISES = {"disturbance", "x_error", "calibrated bounds", "C_measured"}
NOT_IN_C = {*FAMILIES, "C_measured", "adjustable limits"}
PYTHON_ONLY = {*NOT_IN_C, "vector law", "command law", "horizon", "preview"}

# Alternatives, and the pairs that the manual says are refused.
_APART = [
    {"vector law", "command law"},
    {"further instants", "between_samples"},
    FAMILIES,
    {"varying family", "calibrated bounds"},
    {"C_measured", "x_error"},
    *(
        {family, other}
        for family in FAMILIES
        for other in ("C_measured", "adjustable limits", "horizon", "preview")
    ),
]


def supported(features: set[str]) -> bool:
    return not any(pair <= features for pair in _APART)


def draw_features(rng: np.random.Generator) -> frozenset[str]:
    features: set[str] = set()
    for name in rng.permutation(list(CHANCES)).tolist():
        if rng.random() < CHANCES[name] and supported(features | {name}):
            features.add(name)
    return frozenset(features if "horizon" in features else features - {"preview"})


def combinations_of(size: int) -> set[frozenset[str]]:
    """Every supported combination of that many features."""
    return {frozenset(some) for some in combinations(CHANCES, size) if supported(set(some))}
