"""Planning for a running ERP."""

import datetime
import importlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from loopplan import planning
from loopplan.erp.terms import DAYS, Terms
from loopplan.errors import ErpError
from loopplan.schema.limits import DEFAULT_LIMITS, Limits
from loopplan.wording import unknown

if TYPE_CHECKING:
    from loopplan.erp.live.connector import Connector

Json = dict[str, Any]

# Each has a folder in `erp`, which is imported only when it is used, so that planning alone does not pay for it.
SYSTEMS = {"odoo": "Odoo", "tryton": "Tryton"}
KEY_VARIABLE = "LOOPPLAN_ERP_KEY"
RELEASE_PERIODS = 4


class Erp:
    """One warehouse of a running Tryton or Odoo. Whatever goes wrong with it raises `ErpError`.

    The `key` is by default that in LOOPPLAN_ERP_KEY. `options` go to `httpx.Client`, as `verify` or `proxy` would.
    """

    def __init__(
        self,
        system: str,
        url: str,
        database: str,
        key: str | None = None,
        *,
        warehouse: str | None = None,
        timeout: float = 300,
        **options: Any,
    ) -> None:
        from loopplan.erp.live.wire import Wire

        if system not in SYSTEMS:
            raise ErpError(unknown("ERP", system, SYSTEMS))
        if not (key := (key or os.environ.get(KEY_VARIABLE, "")).strip()):
            raise ErpError(f"Set {KEY_VARIABLE} to an API key of {SYSTEMS[system]}.")
        connect = getattr(importlib.import_module(f"loopplan.erp.{system}.connector"), SYSTEMS[system])
        self._wire = Wire(url, key, timeout, **options)
        try:
            self._connector: Connector = connect(self._wire, database, warehouse)
        except BaseException:
            self.close()
            raise

    def pull(
        self,
        *,
        start: datetime.date | None = None,
        period: str = Terms.period,
        periods: int | None = None,
        buy_days: float = 0,
        make_days: float = 0,
        holding_rate: float = Terms.holding_rate,
        extras: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> tuple[Json, list[str]]:
        """A `closed_loop_mrp` request, and warnings that say all that was assumed or left out.

        `extras` is part of a request, or the path of a file with one. A fault in it raises `InvalidRequest`.
        """
        from loopplan.erp.live.extras import read_extras
        from loopplan.erp.live.pulling import pull

        if period not in DAYS:
            raise ValueError(unknown("period", period, DAYS))
        terms = Terms(
            start=start or datetime.date.today(),
            period=period,
            periods=periods,
            buy_days=buy_days,
            make_days=make_days,
            holding_rate=holding_rate,
        )
        given = Path(extras) if isinstance(extras, str | os.PathLike) else extras or {}
        return pull(self._connector, terms, read_extras(given, limits), limits)

    def push(
        self,
        result: Mapping[str, Any],
        *,
        write: bool = False,
        release_periods: int = RELEASE_PERIODS,
        on_step: Callable[[int, int], None] | None = None,
    ) -> Json:
        """The changes that bring the drafts into line with the orders of the first `release_periods`.

        They are made only with `write`. `on_step` is then told how many documents are done, and of how many.
        """
        from loopplan.erp.live.pushing import push

        if release_periods < 0:
            raise ValueError("release_periods must be at least 0.")
        return push(self._connector, result, release_periods, write, on_step or (lambda _done, _of: None))

    def sync(
        self,
        *,
        write: bool = False,
        release_periods: int = RELEASE_PERIODS,
        solve: Callable[[Json], Json] = planning.solve,
        **terms: Any,
    ) -> Json:
        """Pull with these `terms`, solve and push. To plan on a service, `solve` is a `Client`'s.

        Returns the pull's `request` and `warnings`, the `result`, and the push's `changes`.
        """
        request, warnings = self.pull(**terms)
        result = solve(request)
        changes = self.push(result, write=write, release_periods=release_periods)
        return {"request": request, "warnings": warnings, "result": result, "changes": changes}

    def close(self) -> None:
        self._wire.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
