"""The kernel's running scalars, which Python allocates and may read or interrupt."""

import numpy as np

RUNNING, INFEASIBLE, STALLED, DRIFTED, INTERRUPTED, ILL_CONDITIONED = range(6)

SCALARS = np.dtype(
    (
        np.record,
        [
            ("status", "i8"),
            ("interrupt", "i8"),  # set from another thread
            ("patience", "i8"),  # if not 0, the entries after which it stops as if interrupted
            ("t", "f8"),
            ("k", "i8"),  # free variables
            ("scale", "f8"),  # size of b and of the pinned variables' fit
            ("largest", "f8"),  # largest norm[j] * |x[j]| among the free assets
            ("largest0", "f8"),  # the same at the target
            ("misfit", "f8"),  # largest |e|^2 since e was last made orthogonal to Q
            ("entries", "i8"),
            ("exits", "i8"),
            ("undo", "i8"),  # the event that would reverse the last exit
            ("standstill", "i8"),  # events since t last fell
            ("unchecked", "i8"),  # events since the residuals were last measured
            ("t_checked", "f8"),
            ("repaired", "f8"),  # the drift that caused the last repair, 0 before any
            ("live", "i8"),  # columns of Q in use
            ("tight", "i8"),  # rows in V
            ("updates", "i8"),  # of V since it was made afresh; negative when that is due
            ("watched", "i8"),
            ("t_survey", "f8"),  # 0 while no survey stands
            ("survey_error", "f8"),  # the most by which its g is off, per unit of a column's length
            ("survey_error0", "f8"),
            ("survey_age", "i8"),  # events since then
            ("survey_work", "i8"),  # and columns priced
            ("stride", "f8"),  # running mean of the relative fall of t per event
        ],
    )
)
