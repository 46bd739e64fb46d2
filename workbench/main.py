"""What `panel serve workbench` runs for each visitor."""

import panel as pn

from core.graph import Graph
from workbench.page import Page

query = {name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
Page(Graph(), query, sizing_mode="stretch_both").servable(title="Factor Workbench")
