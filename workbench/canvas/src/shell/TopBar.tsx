import { Minimize2, Moon, Presentation, Redo2, Sun, Undo2 } from "lucide-react";
import { useRef } from "react";
import { EditMenu } from "../editor/EditMenu";
import { useStore } from "../editor/store";
import { ExportMenu } from "../export/ExportMenu";
import { Connection } from "../files/Connection";
import { FileMenu } from "../files/FileMenu";
import { ForecastExport } from "../forecast/ForecastExport";
import { LessonMenu } from "../lessons/LessonMenu";
import { StartButtons } from "../modelling/StartButtons";
import { useSend, useShell } from "./bridge";
import { Guard } from "./Guard";
import { Button, IconButton, Tabs } from "./ui";
import { usePageKeys } from "./usePageKeys";

const TABS = [
  { value: "graph", label: "Graph" },
  { value: "forecast", label: "Forecast" },
] as const;

const Logo = () => (
  <svg className="logo" viewBox="0 0 28 28" aria-hidden>
    <path d="M0 14h7M21 14h7M14 0v7" />
    <path d="M14 21v7" strokeDasharray="2.5 2" />
    <rect x="6" y="6" width="16" height="16" rx="3" />
    <path className="star" d="M14 10v8M10.5 12l7 4M10.5 16l7-4" />
  </svg>
);

export function TopBar({ dark, toggleTheme }: { dark: boolean; toggleTheme: () => void }) {
  const { title, undo, redo, presenting, tab } = useShell();
  const send = useSend();
  const bar = useRef<HTMLElement>(null);
  const editor = useStore();
  usePageKeys(bar, (event) => {
    // Esc first closes a dialog, or lets go of a wire.
    const taken = editor.state.held || editor.state.aim || event.composedPath().some((target) => target instanceof HTMLDialogElement);
    return event.key === "Escape" && presenting && !taken ? () => send("shell.view", { presenting: false }) : undefined;
  });
  return (
    <header className="top-bar" ref={bar}>
      <Logo />
      <h1>Factor Workbench</h1>
      <Guard>
        <LessonMenu />
        <StartButtons />
        <div className="editing-tools">
          <FileMenu />
          <EditMenu />
          {tab === "forecast" ? <ForecastExport /> : <ExportMenu />}
          <IconButton icon={Undo2} label="Undo" title={`Undo ${undo ?? ""}`} disabled={undo === null} onClick={() => send("shell.undo")} />
          <IconButton icon={Redo2} label="Redo" title={`Redo ${redo ?? ""}`} disabled={redo === null} onClick={() => send("shell.redo")} />
        </div>
      </Guard>
      <span className="document-title" data-testid="title">{title}</span>
      <Guard><Connection /></Guard>
      {!presenting && <Tabs label="View" value={tab} options={TABS} onChange={(tab) => send("shell.view", { tab })} />}
      <Button
        variant="quiet"
        icon={presenting ? Minimize2 : Presentation}
        title={presenting ? "Stop presenting (Esc)" : undefined}
        onClick={() => send("shell.view", { presenting: !presenting })}
      >
        {presenting ? "Stop presenting" : "Present"}
      </Button>
      <IconButton icon={dark ? Sun : Moon} label={dark ? "Light theme" : "Dark theme"} onClick={toggleTheme} />
    </header>
  );
}
