"""Express the spatial prior as data for blocks/graph_data.stan."""

from typing import Any

import numpy as np

from offtrend.core.neighbours import CAR_DEPENDENCE, Neighbours

# The eigenbasis mixes best, but it is dense, and costs the square of the number of areas.
LARGEST_DENSE_MAP = 500

_EMPTY = {
    "n_modes": 0,
    "to_modes": [],
    "car_variance": [],
    "n_linked": 0,
    "n_edges": 0,
    "edge_start": [],
    "edge_end": [],
    "squared_weight": 0.0,
    "absolute_weight": 0.0,
    "own_weight": [],
    "degree": [],
    "is_linked": [],
    "n_constraints": 0,
    "constraints": [],
    "has_edges": 0,
    "typical_car_variance": 1.0,
}


def graph_data(neighbours: Neighbours, prior: str) -> dict[str, Any]:
    """Return the data that blocks/graph_data.stan declares, for this map and spatial prior.

    An intrinsic or absolute prior sums to zero in each connected component. Under every prior, an
    island has no spatially structured effect.
    """
    if not len(neighbours.edges):
        return dict(_EMPTY)
    dense = prior != "absolute" and len(neighbours.areas) <= LARGEST_DENSE_MAP
    return _EMPTY | {"has_edges": 1} | (_modes if dense else _edges)(neighbours, prior)


def _modes(neighbours: Neighbours, prior: str) -> dict[str, Any]:
    """Return the prior as the eigenvectors of its precision matrix, and the variance of each."""
    values, vectors = np.linalg.eigh(neighbours.car_precision(CAR_DEPENDENCE[prior]).toarray())
    free = values > 1e-9
    variance = np.divide(1, values, out=np.zeros_like(values), where=free)
    return {
        "n_modes": len(values),
        "to_modes": vectors.T,
        "car_variance": variance,
        "typical_car_variance": np.exp(np.log(variance[free]).mean()),
    }


def _edges(neighbours: Neighbours, prior: str) -> dict[str, Any]:
    """Return the prior as a list of edges, with any constraints that make it sum to zero."""
    dependence, linked = CAR_DEPENDENCE.get(prior, 1.0), neighbours.degree > 0
    constrained = np.unique(neighbours.component[linked]) if dependence == 1 else np.array([])
    members = (constrained[:, None] == neighbours.component).astype(float)
    return {
        "n_linked": len(linked),
        "n_edges": len(neighbours.edges),
        "edge_start": neighbours.edges[:, 0] + 1,
        "edge_end": neighbours.edges[:, 1] + 1,
        "absolute_weight" if prior == "absolute" else "squared_weight": dependence,
        "own_weight": np.where(linked, (1 - dependence) * neighbours.degree, 1),
        "degree": np.maximum(neighbours.degree, 1).astype(float),
        "is_linked": linked.astype(float),
        "n_constraints": len(members),
        "constraints": members / np.sqrt(members.sum(axis=1, keepdims=True)),
        "typical_car_variance": 1.3 / neighbours.degree[linked].mean(),
    }
