"""The messages of one evaluation of the paper's operator on case.toml, worked out for any grid of ranks.

It follows src/parallel/scan_plan.rs and src/space/groups.rs. The counts of real runs are set beside it.
"""

import math
from dataclasses import dataclass

from scaling_runs.launch import Sizes

LANES = 8
GHOSTS = 6
CARRIES = 3
VALUE = 8
"""The bytes of one value."""
MESSAGE_COST = 250
"""The solver takes a message to cost as much as so many values."""


@dataclass(frozen=True)
class Round:
    """Messages that are sent together, and must arrive before the work can go on."""

    messages: int
    size: float
    """In bytes."""


@dataclass(frozen=True)
class Pass:
    """The lines along one axis are taken in groups. Each has one scan of the field, and one of its two fluxes."""

    points: int
    """With the spare lanes and the ghosts."""
    groups: int
    scans: tuple[list[Round], list[Round]]


def passes(block: Sizes, grid: Sizes, step: float, exchange: str = "scan") -> list[Pass]:
    """Each rank holds one `block`. The ranks along each axis must be a power of two."""
    found, last = [], len(block) - 1
    for axis, (points, members) in enumerate(zip(block, grid, strict=True)):
        across = [side for other, side in enumerate(block) if other != axis]
        lanes = across.pop(-1 if axis == 0 else 0)
        batches = math.ceil(lanes / LANES) * math.prod(across)
        size = batches * LANES * (points + 2 * GHOSTS)
        if members == 1:
            found.append(Pass(size, batches, ([], [])))
        elif axis == last and exchange == "transpose":
            transpose = [Round(members - 1, VALUE * batches * LANES * points * (1 - 1 / members))]
            found.append(Pass(size, 1, (transpose, transpose)))
        else:
            in_a_group = max(4096 * members.bit_length() // points, 1)
            in_a_group = LANES * math.ceil(in_a_group / LANES) if 0 < axis < last else in_a_group
            groups = 1 if batches * points <= 1 << 16 else math.ceil(batches / in_a_group)
            lines, reach = batches * LANES / groups, math.ceil(fading_length(step, len(block)) / points)
            one, two = (scan(arrays, lines, math.prod(block) // points, points, members, reach) for arrays in (1, 2))
            found.append(Pass(size, groups, (one, two)))
    return found


def totals(evaluation: list[Pass]) -> Round:
    rounds = [(each.groups, one) for each in evaluation for rounds in each.scans for one in rounds]
    return Round(sum(groups * one.messages for groups, one in rounds), sum(groups * one.size for groups, one in rounds))


def fading_length(step: float, dimensions: int) -> float:
    """A carry fades by 47 factors of e before it is dropped. The default β is 1.614 over the axes, and max A is 2."""
    return 47 * math.sqrt(2 * step * dimensions / 1.614) + CARRIES + 1


def scan(arrays: int, lines: float, all_lines: int, points: int, members: int, reach: int) -> list[Round]:
    """The halos of each array, and then one set of carries, whose window doubles or which the members share out."""
    halos = [Round(2, 2 * GHOSTS * arrays * lines * VALUE)] * math.ceil(GHOSTS / points)
    both_ways, doublings, halvings = (
        2 * CARRIES * lines * VALUE,
        min(reach, members - 1).bit_length(),
        members.bit_length() - 1,
    )
    values = CARRIES * all_lines
    doubling_cost = doublings * (1.5 * MESSAGE_COST + 2 * values)
    sharing_cost = 2 * halvings * MESSAGE_COST + (4 - 4 / members) * values
    if halvings > 2 * doublings or doubling_cost <= sharing_cost:
        return halos + [Round(2, both_ways)] * doublings
    up = [Round(1, both_ways / (2 << level)) for level in range(halvings)]
    return halos + up + up[::-1]
