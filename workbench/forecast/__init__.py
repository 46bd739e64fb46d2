from workbench.session import Session


def attach(session: Session) -> None:
    pass
