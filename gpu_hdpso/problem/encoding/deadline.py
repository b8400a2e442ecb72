"""Give up on set-up that a time limit leaves no room for."""

from time import perf_counter


class OutOfTime(Exception):
    pass


def check_deadline(deadline: float) -> None:
    if perf_counter() > deadline:
        raise OutOfTime
