import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "react";
import { Inspector } from "../editor/Inspector";
import { Problems } from "../editor/Problems";
import { useEditor } from "../editor/store";
import { Factorisation } from "../export/Factorisation";
import { LessonPlot } from "../lessons/LessonPlot";
import { Plots } from "../plots/Plots";
import { Heatmaps } from "../results/Heatmaps";
import { Posteriors } from "../results/Posteriors";
import { RunStatus } from "../results/RunStatus";
import { Sliders } from "../results/Sliders";
import { FreeEnergy } from "../watch/FreeEnergy";
import { useEvent, useShell } from "./bridge";
import { Guard } from "./Guard";
import { SideSizeContext, Splitter } from "./Resizing";
import { Tabs } from "./ui";

const PANELS = [
  { value: "posteriors", label: "Posteriors", Content: Posteriors },
  { value: "inspector", label: "Inspector", Content: Inspector },
  { value: "energy", label: "Free energy", Content: FreeEnergy },
  { value: "formula", label: "Formula", Content: Factorisation },
] as const;

const MIN_WIDTH = 330;
const MIN_ROOM_BESIDE = 620;

type PanelName = (typeof PANELS)[number]["value"];

export function SidePanel() {
  const { presenting } = useShell();
  const [chosen, setChosen] = useState<PanelName>("posteriors");
  // The formula is there to be watched while drawing, so a selection does not cover it.
  useEvent<PanelName>("shell.reveal", (panel) => setChosen((shown) => (shown === "formula" && panel === "inspector" ? shown : panel)));
  useEvent<PanelName>("shell.force", setChosen);
  const wantsField = useEditor((state) => state.wantsFieldFocus);
  useEffect(() => {
    if (wantsField) setChosen("inspector");
  }, [wantsField]);
  const { Content, label } = PANELS.find((panel) => panel.value === chosen) ?? PANELS[0];
  const side = useRef<HTMLElement>(null);
  const [width, setWidth] = useState<number | null>(null);
  const [enlarged, setEnlarged] = useState(false);
  const size = useMemo(() => ({ width, setWidth, enlarged, setEnlarged }), [width, enlarged]);
  useLayoutEffect(() => {
    const track = width === null ? "" : `clamp(${MIN_WIDTH}px, ${width}px, 100% - ${MIN_ROOM_BESIDE}px)`;
    side.current?.parentElement?.style.setProperty("--side-width", track);
  }, [width]);
  return (
    <aside className="side" ref={side} data-enlarged={enlarged}>
      <Splitter label="Width of the plots" orientation="vertical" measure={() => side.current?.offsetWidth ?? 0} onResize={setWidth} />
      <section className="side-plots" aria-label="Plots">
        <SideSizeContext.Provider value={size}>
          <Guard><LessonPlot><Heatmaps /><Plots /><Sliders /></LessonPlot></Guard>
        </SideSizeContext.Provider>
      </section>
      <RunStatus />
      {!presenting && <div className="side-problems"><Guard><Problems /></Guard></div>}
      <Tabs label="Details" value={chosen} options={PANELS} onChange={setChosen} />
      <section className="side-details" role="tabpanel" aria-label={label}>
        <Guard key={label}><Content /></Guard>
      </section>
    </aside>
  );
}
