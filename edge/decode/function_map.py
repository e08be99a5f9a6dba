"""How each hand function's effort follows from one site's inputs: its units, or its amplitudes."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from edge.decode.patterns import Patterns

Floats = NDArray[np.float64]

LEVELS = np.linspace(0, 1, 4)  # of the knots; more would follow a wearer's wobble on the ramp
ONSET_QUANTILE = 0.1  # of the pooled rate, while a unit fires; the few below may be errors
MAX_GAIN = 3.0  # with fewer of its units left, a function is rather lost than weak
CONFUSED = 0.35  # of its own level, shown by another function
SHOWS = 0.4  # of R², under which a function cannot be said to follow its prompts
# Shares of the time, beyond which a wearer will notice. Ten of eleven real fittings mistook no
# movement for another that often, and one that took `close` for `open` for 18% dropped objects.
FEWEST_HITS, MOST_MISTAKEN, MOST_AT_REST = 0.75, 0.1, 0.05


@dataclass(frozen=True, eq=False)
class FunctionMap:
    """The sum over sites of `weights`·inputs less `offset` is `knots` at the efforts LEVELS.

    The sites of one fitting have the same `names`, `knots`, `r2` and `crosstalk`.
    """

    names: tuple[str, ...]
    inputs: NDArray[np.int64]  # unit numbers, those of retired units too; or places of amplitudes
    weights: Floats  # (inputs, functions), for each Hz or µV
    usual: Floats  # (inputs, functions): each input beyond its rest, at each function's level 1
    onsets: Floats  # (inputs,): the share of its function's pooled rate, from which a unit fires
    # (2, inputs): the level from which a unit fires, at the fitting and now; 0 if nothing showed it
    thresholds: Floats
    prompted: NDArray[np.int64]  # (inputs,): its function at the fitting, or -1 if it came later
    total: Floats  # (functions,): this site's part at level 1, which no revision changes
    offset: Floats  # (functions,)
    knots: Floats  # (LEVELS, functions), rising
    r2: Floats  # (functions,), on signal that was not fitted
    crosstalk: Floats  # (prompted, shown), likewise
    # (1 + prompted, 1 + shown), likewise: the share of the time that each function is active. The
    # first row is the prompted rest, and the first column is no activity. None in older models.
    confusion: Floats | None = None
    patterns: "Patterns | None" = None  # of amplitudes; older models of them have none

    def weights_of(self, inputs: Iterable[int]) -> Floats:
        """A row for each of the present inputs, scaled so that level 1 still gives `total`."""
        place = {number: row for row, number in enumerate(self.inputs.tolist())}
        rows = [place.get(number, -1) for number in inputs]
        weights, usual = (
            np.pad(part, ((0, 1), (0, 0)))[rows] for part in (self.weights, self.usual)
        )
        left = np.sum(weights * usual, axis=0)
        gain = np.divide(self.total, left, np.ones_like(left), where=(left > 0) & (self.total > 0))
        return np.asarray(weights * gain.clip(1 / MAX_GAIN, MAX_GAIN))

    def troubles(self) -> list[str]:
        """In plain words, what this fitting cannot do."""
        mixed = self.crosstalk > CONFUSED
        faint = self.r2 < SHOWS
        at_rest = 0.0
        if self.confusion is not None:
            mixed |= self.confusion[1:, 1:] > MOST_MISTAKEN
            faint |= np.diag(self.confusion)[1:] < FEWEST_HITS
            at_rest = float(self.confusion[0, 1:].any() * (1 - self.confusion[0, 0]))
        confused = np.triu(mixed | mixed.T, 1)
        lines = [
            f"{self.names[a]} and {self.names[b]} cannot be told apart; "
            "try more different movements, another place for the electrode, or drop one"
            for a, b in np.argwhere(confused)
        ]
        lines += [
            f"{self.names[k]} hardly shows in the signal; contract harder, or move the electrode"
            for k in np.flatnonzero(faint & ~(confused.any(axis=0) | confused.any(axis=1)))
        ]
        if at_rest > MOST_AT_REST:
            lines.append(
                f"something is active for {at_rest:.0%} of the rest; relax fully, and fit again"
            )
        return lines

    def to_arrays(self) -> dict[str, Any]:
        own = (field.name for field in fields(self) if field.name != "patterns")
        arrays = {f"functions_{name}": getattr(self, name) for name in own}
        arrays = {name: value for name, value in arrays.items() if value is not None}
        return arrays | (self.patterns.to_arrays() if self.patterns else {})


def effort_of(total: float, knots: list[float]) -> float:
    """The level at which the sum is `total`. Beyond 1, the mean slope goes on."""
    if total >= knots[-1]:
        return (total - knots[0]) / (knots[-1] - knots[0])
    return float(np.interp(total, knots, LEVELS))
