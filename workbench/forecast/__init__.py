"""The forecast tab, and what it shares with `factor-workbench forecast`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from workbench.session import Session


def attach(session: Session) -> None:
    """Most visitors never open the tab, so nothing of it is imported or built until one does."""
    opened = False

    def open_once() -> None:
        nonlocal opened
        if session.tab == "forecast" and not opened:
            from workbench.forecast.tab import ForecastTab

            opened = True
            ForecastTab(session)

    session.watch(open_once, "tab")
