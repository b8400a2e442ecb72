"""Where a route begins and ends."""

from __future__ import annotations

from typing import NamedTuple


class Ends(NamedTuple):
    """Where a route begins and ends. None is anywhere, and a closed route has no `end`."""

    open: bool
    start: int | None
    end: int | None

    @classmethod
    def asked(cls, open: bool, start: int | None, end: int | None) -> Ends:
        """Naming an end asks for an open route, unless it is the start again."""
        if not open and end == start:
            return cls(False, start, None)
        return cls(open or end is not None, start, end)

    @property
    def rows(self) -> list[int]:
        return [row for row in (self.start, self.end) if row is not None]

    def around(self, stops: list[int]) -> list[int]:
        """Make a route of stops, by adding the ends that are fixed."""
        first = [] if self.start is None else [self.start]
        last = [] if self.end is None else [self.end]
        return first + stops + last

    def inside(self, route: list[int]) -> list[int]:
        """Give a route's stops, without its fixed ends."""
        return route[self.start is not None : len(route) - (self.end is not None)]

    def path(self, route: list[int]) -> list[int]:
        """Give the rows in order, and on a closed route the first again."""
        return route if self.open else route + route[:1]
