"""Watching a run: the recorded messages, the beliefs on the edges, and the free energy."""

from workbench.session import Session
from workbench.watch.edge_inspector import EdgeInspector
from workbench.watch.followed_copy import FollowedCopy
from workbench.watch.player import Player
from workbench.watch.recording import Playhead

__all__ = ["Playhead", "attach"]


def attach(session: Session) -> None:
    def publish_free_energy() -> None:
        result = session.result
        session.publish("watch.energy", None if result is None else result.free_energy)

    Player(session)
    FollowedCopy(session)
    EdgeInspector(session)
    session.watch(publish_free_energy, "result")
