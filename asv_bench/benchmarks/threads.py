"""More than one thread."""

from __future__ import annotations

from .common import Stepping, choices, fluid, speed_ratio


class Threads:
    params = (choices("D2Q9 512", "D2Q9 21", "D2Q9 96", "D3Q19 32"), choices(2, None))
    param_names = ("box", "threads")

    def setup(self, box: str, threads: int | None) -> None:
        self.many, self.one = Stepping(fluid(box), threads), Stepping(fluid(box))

    def track_speed_over_one_thread(self, *_: object) -> float:
        return speed_ratio(self.many, self.one)

    track_speed_over_one_thread.unit = "ratio"
