"""This module says which rules each method follows. A seed gives the same tour for as long as the
revision stays.

The paper's methods stay at 1 for good. Any change to the tours of `edge` raises its number.
"""

FIRST_REVISION = 1
REVISIONS = {
    "none": 1,
    "reversion": 1,
    "ant": 1,
    "nearest": 1,
    "sa": 1,
    "ga": 1,
    "edge": 4,
    "ruin": 1,
}


def revision_of(method: str) -> int:
    """A user's own method is always at the first revision."""
    return REVISIONS.get(method, FIRST_REVISION)
