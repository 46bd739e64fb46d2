"""For tests of linear response itself, on graphs so small that they would be integrated."""

from unittest.mock import patch


def without_integration():
    return patch("core.correction.integration.shared_precisions", lambda response: [])
