"""Splitting a step at the switches of regime within it.

B at a switch is read further down the tree that gives the steps, so all steps still share one path.
"""

import math

import numpy as np

from hsfde._equation.equation import Equation
from hsfde._solver.codegen.layout import Layout
from hsfde._solver.draws.random import (
    FIRST_NOISE_STREAM,
    JUMP_STREAM,
    PACK,
    log,
    normals_down_the_tree,
    random_bits,
    uniform,
)
from hsfde._solver.noise.brownian import tree_depth
from hsfde._solver.noise.switching import FAST_RATE, GROUP, Jumps, enter, list_due, note_earliest, rung
from hsfde._solver.stages.native import LANES, call, inlined, shifted
from hsfde._solver.stages.program import Program
from hsfde._solver.stages.stage import Floats, Rows, Stage

_RARE = 2.0**-8  # switches a step, below which it costs next to nothing to read B more finely


def switches_can_split(model: Equation) -> bool:
    """Fast chains and rates that move have no times of their switches, and a neutral D none between steps."""
    is_fast = -np.min(model.generator) > FAST_RATE
    return not (is_fast or model.rates_move or any(state.neutral for state in model.states))


def add_splitting(
    program: Program, layout: Layout, jumps: Jumps, mixing: np.ndarray, piece: Stage, timed: Stage | None
) -> None:
    """`piece` steps one path by the length and increments in its rows. `timed` renews its parts in t."""
    motions, most_switches = len(mixing), np.asarray(jumps.ladder).max() * jumps.dt * jumps.substeps
    program.add(
        Split(
            **vars(jumps),
            piece=piece,
            timed=timed or piece,
            is_timed=timed is not None,
            length=Rows(layout.length),
            increments=Rows(layout.increment.start),
            motions=motions,
            mixing=mixing,
            depth=tree_depth(jumps.dt),
            # What lies below so many levels is left out: √(Δ/2^levels), against the scheme's error of Δ.
            levels=3 * PACK if most_switches < _RARE else 2 * PACK,
            normals=program.rows([0]),
            scratch=program.rows([0] * math.ceil(3 * motions / LANES)),
            was_split=program.rows([0]),
        )
    )


class Split(Jumps):
    """Takes each piece that ends in a switch, and leaves the last piece to the step of all paths.

    It makes the draws that `Jumps` would make at the next step, which then finds none due.
    """

    piece: Stage
    timed: Stage
    is_timed: int
    length: Floats
    increments: Floats
    motions: int
    mixing: Floats  # Cholesky's factor of the correlations
    depth: int
    levels: int
    normals: Floats
    scratch: Floats
    was_split: Floats

    def run(self, step: int, first: int, lanes: int) -> None:
        dt, end = self.substeps * self.dt, (step + 1) * self.substeps * self.dt
        if self.was_split[0]:
            for lane in range(lanes):
                self.length[lane] = dt
        self.was_split[0] = self.earliest[0] <= end
        if not self.was_split[0]:
            return
        for i in range(list_due(self, end, lanes)):
            lane = int(self.due[i])
            _take_pieces(self, step, first, lane)
            place = lane // GROUP + 1
            self.earliest[place] = min(self.earliest[place], self.next_jump[lane])
        note_earliest(self, lanes)


@inlined
def _take_pieces(stage: Split, step: int, first: int, lane: int) -> None:
    start, end = step * stage.substeps * stage.dt, (step + 1) * stage.substeps * stage.dt
    count, reached = stage.motions, start
    whole, taken, bends = stage.scratch, shifted(stage.scratch, count), shifted(stage.scratch, 2 * count)
    for i in range(count):
        whole[i], taken[i] = stage.increments[i * LANES + lane], 0.0
    while stage.next_jump[lane] <= end:
        time = stage.next_jump[lane]
        share = (time - start) / (end - start)
        for i in range(count):
            bends[i] = _bend(stage, step, share, first + lane, FIRST_NOISE_STREAM + i)
            so_far = share * whole[i]
            for j in range(i + 1):
                so_far += stage.mixing[i * count + j] * bends[j]
            stage.increments[i * LANES + lane], taken[i] = so_far - taken[i], so_far
        stage.length[lane], reached = time - reached, time
        call(stage.piece, step, first, lane)

        wait, pick = random_bits(stage.seed, first + lane, JUMP_STREAM, 0, int(stage.jumps[lane]))
        state = rung(
            shifted(stage.ladder, int(stage.regime[lane]) * stage.regimes), stage.regimes, uniform(pick)
        )
        enter(stage, state, lane)
        leaving = stage.ladder[state * stage.regimes + stage.regimes - 1]
        stage.next_jump[lane] += -log(uniform(wait)) / leaving if leaving > 0 else math.inf
        stage.jumps[lane] += 1.0
        if stage.is_timed:
            call(stage.timed, step, first, lane + 1)
    stage.length[lane] = end - reached
    for i in range(count):
        stage.increments[i * LANES + lane] = whole[i] - taken[i]


@inlined
def _bend(stage: Split, step: int, share: float, path: int, stream: int) -> float:
    """How far one motion is from the straight line over a step, at this share of it."""
    leaves, top, bend = stage.substeps, 0, 0.0
    # Nodes above a leaf bend only a step of several leaves, which is then measured at its ends too.
    while leaves > 1 and (step + 1) * leaves >> top:
        top += 1
    for point in range(3 if top else 1):
        at, weight = (share, 1.0) if point == 0 else (0.0, share - 1.0) if point == 1 else (1.0, -share)
        bend += weight * _tents(stage, (step + at) * leaves, top, path, stream)
    return bend


@inlined
def _tents(stage: Split, place: float, top: int, path: int, stream: int) -> float:
    """What the midpoints of the nodes from the height `top` down add to B, at a place counted in leaves."""
    packs = (top + stage.levels + PACK - 1) // PACK
    node, spread = place / (1 << top), math.sqrt(stage.dt * (1 << top)) / 2
    finest, total = int(node * 2.0 ** (packs * PACK)), 0.0
    inside = node - int(node)
    for pack in range(packs):
        level, height = stage.depth + 1 - top + pack * PACK, (packs - pack) * PACK
        normals_down_the_tree(stage.normals, stage.seed, path, stream, level, finest, height)
        for i in range(PACK):
            total += 2.0 * min(inside, 1.0 - inside) * spread * stage.normals[i]
            inside, spread = 2.0 * inside - (1.0 if inside >= 0.5 else 0.0), spread * 0.5**0.5
    return total
