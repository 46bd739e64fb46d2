"""What `panel serve workbench [--args FILE]` runs for each visitor."""

import sys

import panel as pn
from panel.io.resources import LOCAL_DIST

from workbench.app.page import Page
from workbench.files.first_screen import first_screen

# Without this call Panel sends every library that it has imported.
pn.extension()
# With --num-procs the websocket may reach a process that never served the page, where Panel would turn to its CDN.
if pn.state.curdoc:
    pn.state.curdoc.template_variables.setdefault("dist_url", LOCAL_DIST)

query = {name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
Page(first_screen(*sys.argv[1:2]), query, sizing_mode="stretch_both").servable(title="Factor Workbench")
