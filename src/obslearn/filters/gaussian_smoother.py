"""The Rauch-Tung-Striebel smoother for the first item of a Gaussian filter.

It works in units of the filter's own roots. There every step backwards is a contraction, so
equations without noise do it no harm.
"""

from copy import deepcopy
from math import sqrt
from typing import NamedTuple

import numpy as np

from obslearn.filters.batch import Batch, part_of
from obslearn.filters.divided_differences import AFTER, BEFORE, SLOPES, TURN, Belief, Rows, Trace
from obslearn.support.arrays import Array
from obslearn.support.compiled import bare_kernel

_WINDOW_BYTES = 2**25
_OVERLAP = 5  # Each row draws on at least a fifth of a window of later ones.
_PASSES, _APART = 6, 3  # Of the search for jumps; and the steps between two that one pass adds.


class Smoothed(NamedTuple):
    """Of the augmented state."""

    paths: Array
    """(steps, states, 1 + draws): the mean, then draws."""
    stds: Array
    """(steps, states)"""
    jump_odds: Array
    """(steps,): the logarithm of Bayes's factor for a jump, if their sizes were given."""


def smoothed(
    batch: Batch,
    belief: Belief,
    rows: Rows,
    noise: Array | None = None,
    spreads: bool = True,
    jump_sizes: Array | None = None,
) -> tuple[Smoothed, Trace]:
    """With one draw for each column of `noise` (steps, states, draws). The trace holds no roots,
    but in their place the filter's spreads (steps, states)."""
    steps, states = len(rows.intervals), batch.space.states
    paths = np.zeros((steps, states, 1 if noise is None else 1 + noise.shape[2]))
    whole = Smoothed(paths, np.zeros((steps, states)), np.zeros(steps))
    kept: list[Trace] = []
    tail: Trace | None = None
    for piece, trace in batch.traces(belief, rows, _WINDOW_BYTES):
        roots = trace.roots[:, AFTER]
        kept.append(trace._replace(roots=np.sqrt(np.einsum("tij,tij->ti", roots, roots))))
        window = trace if tail is None else _joined([tail, trace])
        tail = Trace._make(part[-(len(roots) // _OVERLAP + 1) :] for part in trace)
        own = slice(piece.stop - len(window.roots), piece.stop)
        moves = np.zeros(paths[own].shape)
        if noise is not None and not batch.space.is_exact:
            moves[:, :, 1:] = noise[own]
        covariances = np.empty((len(moves) * spreads, states, states))
        if not batch.space.is_exact:
            _backward(
                window.roots, window.shifts, moves, covariances, np.zeros((4, states, states))
            )
            roots = window.roots[:, AFTER]
            if spreads:
                variances = np.einsum("tij,tij->ti", roots @ covariances, roots)
                whole.stds[own] = np.sqrt(np.maximum(variances, 0))
            if jump_sizes is not None:
                at = part_of(rows, own).jumps
                whole.jump_odds[own] = _odds(window, moves, covariances, jump_sizes, at)
            moves = roots @ moves
        paths[own] = (window.means[:, 1, :, :1] + moves).clip(*batch.space.bounds[:, :, None])
    return whole, _joined(kept)


def located_jumps(batch: Batch, start: Belief, rows: Rows, sizes: Array) -> Array:
    """(steps,): 1 where the noise most probably jumps. It sets out from those of the rows."""
    jumps, rate = rows.jumps.clip(0), batch.space.jump_rate
    for _ in range(_PASSES):
        found, _ = smoothed(batch, deepcopy(start), rows._replace(jumps=jumps), jump_sizes=sizes)
        odds = np.nan_to_num(found.jump_odds) + np.log(rate / (1 - rate))
        gains = np.where(jumps > 0, -odds, odds)
        near = np.lib.stride_tricks.sliding_window_view(np.pad(gains, _APART), 2 * _APART + 1)
        if not (changes := (gains > 0) & (gains >= near.max(axis=1))).any():
            break
        jumps = np.where(changes, 1 - jumps, jumps)
    return jumps


def _joined(traces: list[Trace]) -> Trace:
    if len(traces) == 1:
        return traces[0]
    return Trace._make(map(np.concatenate, zip(*traces, strict=True)))


def _odds(trace: Trace, moves: Array, covariances: Array, sizes: Array, jumps: Array) -> Array:
    """From what all readings say of each step's noise (de Jong and Penzer 1998)."""
    roots, turns, states = trace.roots[:, BEFORE], trace.roots[:, TURN], moves.shape[1]
    identity, is_flat = np.eye(states), np.diagonal(roots, 0, 1, 2) == 0
    try:
        pushes = np.linalg.solve(
            roots + identity * 1e100 * is_flat[:, None], identity[:, : len(sizes)] * sizes
        )
        pulls = pushes.mT @ (trace.shifts[:, :, None] + turns @ moves[:, :, :1])
        known = pushes.mT @ (identity - turns @ covariances @ turns.mT) @ pushes
        signs = 1 - 2 * jumps
        matrices = (1 + 1e-9) * np.eye(len(sizes)) + signs[:, None, None] * known
        squares = (pulls.mT @ np.linalg.solve(matrices, pulls))[:, 0, 0]
    except np.linalg.LinAlgError:
        return np.zeros(len(jumps))
    return np.asarray((squares - signs * np.linalg.slogdet(matrices)[1]) / 2)


@bare_kernel
def _backward(roots: Array, shifts: Array, moves: Array, covariances: Array, work: Array) -> None:
    """Turn `moves` from standard normal draws, and zeros, into smoothed states, and fill in the
    covariances if there is room. Both are in units of the root after each step's readings."""
    steps, states, columns = moves.shape
    reach, link, left, other = work[0], work[1], work[2], work[3]
    every, has_spreads = range(states), len(covariances) > 0
    for i in range(states if has_spreads else 0):
        for j in every:
            covariances[steps - 1, i, j] = i == j
    for step in range(steps - 2, -1, -1):
        forecast, slopes = roots[step + 1, BEFORE], roots[step + 1, SLOPES]
        for i in every:
            for j in every:
                total = slopes[i, j]
                for k in range(i):
                    total -= forecast[i, k] * reach[k, j]
                reach[i, j] = total / forecast[i, i] if forecast[i, i] else 0.0
        for i in every:
            for j in every:
                link[i, j], left[i, j] = 0.0, i == j
                for k in every:
                    link[i, j] += reach[k, i] * roots[step + 1, TURN, k, j]
                    left[i, j] -= reach[k, i] * reach[k, j]
        if has_spreads:
            for i in every:
                for j in every:
                    other[i, j] = 0.0
                    for k in every:
                        other[i, j] += link[i, k] * covariances[step + 1, k, j]
            for i in every:
                for j in every:
                    total = left[i, j]
                    for k in every:
                        total += other[i, k] * link[j, k]
                    covariances[step, i, j] = total
        for i in range(states if columns > 1 else 0):  # Cholesky's method, for the draws.
            for j in range(i + 1):
                total = left[i, j]
                for k in range(j):
                    total -= left[i, k] * left[j, k]
                if i == j:
                    left[i, i] = sqrt(total) if total > 1e-10 else 0.0
                else:
                    left[i, j] = total / left[j, j] if left[j, j] else 0.0
        for column in range(columns):
            for i in range(states - 1, -1, -1):
                total = 0.0
                for k in range(i + 1 if column else 0):
                    total += left[i, k] * moves[step, k, column]
                for k in every:
                    total += reach[k, i] * shifts[step + 1, k]
                    total += link[i, k] * moves[step + 1, k, column]
                moves[step, i, column] = total
