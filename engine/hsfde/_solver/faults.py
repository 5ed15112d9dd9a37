"""Why a path was stopped, other than by blowing up. A stage writes the number to the path's `fault` row."""

FUTURE, NO_HISTORY, BAD_RATE, UNSOLVED = 1.0, 2.0, 3.0, 4.0
MOST_JUMPS_A_STEP = 1e4

_KEEP_POSITIVE = "Keep it at 0 or more, as with max(0, …)"
FAULTS = {
    FUTURE: f"a lag became negative, so that they would read the future. {_KEEP_POSITIVE}",
    NO_HISTORY: "a lag reached back to where the history is not finite, or very far. "
    "Give a longer history, or a finite k",
    BAD_RATE: f"a rate became negative, or above {MOST_JUMPS_A_STEP:g} jumps a step. {_KEEP_POSITIVE}",
    UNSOLVED: "the equation of an implicit step had no solution that Newton's method could join to the path. "
    "Where the drift grows fast, use a smaller dt; where it jumps or is undefined, an explicit scheme",
}
