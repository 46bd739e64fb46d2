"""The gallery's lessons on the page, and checking any graph by sampling."""

from workbench.lessons.course import Course
from workbench.lessons.sampling import SamplingCheck
from workbench.session import Session


def attach(session: Session) -> None:
    Course(session)
    SamplingCheck(session)
