// Shared styles come first, so that a feature's own can override them.
import "@xyflow/react/dist/base.css";
import "katex/dist/katex.min.css";
import "./shell/theme.css";
import "./shell/ui.css";
import "./shell/page.css";

import * as React from "react";
import { createRoot } from "react-dom/client";
import { BridgeProvider, type PanelModel } from "./shell/bridge";
import { installFonts } from "./shell/fonts";
import { Page } from "./shell/Page";
import "./shell/tablet.css";

installFonts();

function render({ model }: { model: PanelModel }) {
  // Such a link joins a session that its maker can watch. Bokeh admits it without asking app_hooks.py.
  if (new URLSearchParams(location.search).has("bokeh-token")) {
    return <p role="alert">Open the app without “bokeh-token” in the address.</p>;
  }
  return (
    <BridgeProvider model={model}>
      <style>{BUNDLED_CSS}</style>
      <Page />
    </BridgeProvider>
  );
}

export default { Page: { render }, React, createRoot };
