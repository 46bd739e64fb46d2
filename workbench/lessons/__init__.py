"""The gallery's lessons on the page, and checking any graph by sampling."""

from workbench.lessons.navigation import LessonNavigator
from workbench.lessons.sampling import SamplingCheck
from workbench.session import Session


def attach(session: Session) -> None:
    LessonNavigator(session)
    SamplingCheck(session)
