"""Units' thresholds across a revision: of two units of one function, the earlier fires for longer."""

import numpy as np

from edge.decode.function_map import Floats

# Two units contradict each other only if both differences are plain.
LEVEL_MARGIN, DUTY_MARGIN = 0.1, 0.15  # the second, of the largest duty
# The ends of the scale: a unit that fires for longer than all others, and one that never fires.
EARLIEST, BEYOND_ALL, LATEST = 0.1, 1.1, 1.1


def revised_thresholds(thresholds: Floats, duties: Floats) -> Floats:
    """`duties` is the share of the recent time that each unit fired.

    `thresholds` are those of the fitting, so that no error adds up over revisions; 0 is unknown.

    After a move a number may have gone to a stranger, whose duty then contradicts its threshold.
    Such a unit, and a new one, get the threshold that their duty has among the others.
    """
    known = thresholds > 0
    if not (known.any() and duties.any()):
        return thresholds
    earlier = thresholds[:, None] + LEVEL_MARGIN < thresholds
    wrong = earlier & (duties[:, None] + DUTY_MARGIN * duties.max() < duties)
    # Among equals a silent unit is at fault, and then the later one, which errs to less effort.
    suspicion = np.argsort(np.lexsort((thresholds, duties == 0))) / len(duties)
    while (conflicts := (wrong | wrong.T)[:, known].sum(axis=1) * known).any():
        known[np.argmax(conflicts + suspicion)] = False
    order = np.argsort(duties[known])
    scale_duties = [-1e-9, *duties[known][order], BEYOND_ALL * duties.max()]
    scale = [LATEST, *np.sort(thresholds[known])[::-1], min(EARLIEST, thresholds[known].min())]
    return np.where(known, thresholds, np.interp(duties, scale_duties, scale))
