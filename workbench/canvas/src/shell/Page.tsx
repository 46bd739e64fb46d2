import { ReactFlowProvider } from "@xyflow/react";
import { useLayoutEffect, useRef } from "react";
import { Canvas } from "../editor/Canvas";
import { Palette } from "../editor/Palette";
import { ForecastTab } from "../forecast/ForecastTab";
import { useForecastInFront } from "../forecast/memory";
import { LessonPanel } from "../lessons/LessonPanel";
import { ExampleCaption } from "../modelling/ExampleCaption";
import { PlayerBar } from "../watch/PlayerBar";
import { useShell } from "./bridge";
import { Guard } from "./Guard";
import { SidePanel } from "./SidePanel";
import { Toasts } from "./Toasts";
import { TopBar } from "./TopBar";
import { useTypingGuard } from "./typing";
import { useTheme } from "./useTheme";

/** Without this, Jupyter would take the keys typed here for its own commands. */
function keepKeys(root: HTMLElement | null): void {
  (root?.getRootNode() as ShadowRoot | undefined)?.host?.setAttribute("data-lm-suppress-shortcuts", "true");
}

const MIN_TABLET_WIDTH = 700;

/** Panel's page declares no viewport, so a tablet would shrink it. A phone gets the tablet's layout, shrunk. */
function declareViewport(): void {
  if (document.querySelector("meta[name=viewport]")) return;
  const width = Math.min(screen.width, screen.height) < MIN_TABLET_WIDTH ? 820 : "device-width";
  document.head.append(Object.assign(document.createElement("meta"), { name: "viewport", content: `width=${width}` }));
}

export function Page() {
  const { presenting, tab, embedded } = useShell();
  useLayoutEffect(() => void (embedded || declareViewport()), [embedded]);
  const [theme, toggleTheme] = useTheme();
  useForecastInFront();
  const root = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => keepKeys(root.current), []);
  useTypingGuard(root);
  // The forecast tab costs nothing until it is first opened, and then keeps its state.
  const forecastOpened = useRef(false);
  forecastOpened.current ||= tab === "forecast";
  return (
    <div className="workbench" ref={root} data-theme={theme} data-presenting={presenting} tabIndex={-1}>
      <ReactFlowProvider>
        <TopBar dark={theme === "dark"} toggleTheme={toggleTheme} />
        <div className="view graph-view" data-active={tab === "graph"}>
          <div className="palette-area"><Guard><Palette /></Guard></div>
          <main className="stage">
            <div className="canvas-area"><Guard><Canvas /></Guard></div>
            <div className="player-area"><Guard><PlayerBar /></Guard></div>
            <div className="lesson-area"><Guard><LessonPanel /><ExampleCaption /></Guard></div>
          </main>
          <SidePanel />
        </div>
        <div className="view forecast-view" data-active={tab === "forecast"}>
          {forecastOpened.current && <Guard><ForecastTab /></Guard>}
        </div>
      </ReactFlowProvider>
      <Toasts />
    </div>
  );
}
