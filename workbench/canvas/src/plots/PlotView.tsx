import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { useRun } from "../results/RunStatus";
import { Slot, useJob, useSend, useShell } from "../shell/bridge";
import { Menu, MenuItem } from "../shell/ui";
import { PredictControls } from "./PredictControls";
import { type Offer, type Option, type Pane, usePinned, useShown } from "./topics";

const FORMATS = { png: "Image (PNG)", svg: "Image (SVG)", csv: "Numbers (CSV)" };
const BASES: Record<string, string> = {
  corrected: "The intervals are corrected by linear response.",
  variational: "The intervals are variational, and may be too narrow.",
};

interface PlotViewProps {
  place: number;
  kind: string;
  offer: Offer;
  tools: ReactNode;
}

/** One kind of plot with its options: the current model's, after the pinned one's if there is one. */
export function PlotView({ place, kind, offer, tools }: PlotViewProps) {
  const last = useShown(place);
  const shown = last?.kind === kind ? last : undefined;
  const job = useJob(`plots.${place}`);
  const run = useRun();
  const { title } = useShell();
  const pinned = usePinned();
  const [current, before] = last?.panes ?? [];
  const waiting = !shown || job !== undefined || run.stale;
  return (
    <section className="plot" data-plot={kind} data-other={!shown} aria-busy={waiting}>
      {kind === "predict" && <PredictControls offer={offer} disabled={run.stale || Boolean(shown?.panes[0].trouble)} />}
      <div className="plot-options">
        {shown?.options.filter(({ choices }) => choices.length > 1).map((option) => <OptionField key={option.name} kind={kind} option={option} />)}
        {tools}
      </div>
      <div className="plot-panes">
        {pinned && <PaneView key="pinned" kind={kind} pane={before} model="Pinned" name={pinned.title} />}
        <PaneView key="current" kind={kind} pane={current} model={pinned ? "Now" : undefined} name={title} idle={run.stale && run.state !== "running" ? run.text : ""} />
      </div>
    </section>
  );
}

function OptionField({ kind, option }: { kind: string; option: Option }) {
  const send = useSend();
  return (
    <label>
      <span className="muted">{option.label}</span>
      <select aria-label={option.label} value={option.value} onChange={({ target }) => send("plots.choose", { kind, option: option.name, value: target.value })}>
        {option.choices.map((choice) => <option key={choice} value={choice}>{choice}</option>)}
      </select>
    </label>
  );
}

interface PaneViewProps {
  kind: string;
  pane?: Pane;
  model?: "Pinned" | "Now";
  name: string;
  /** Why no plot is on its way. */
  idle?: string;
}

function PaneView({ kind, pane, model, name, idle }: PaneViewProps) {
  const send = useSend();
  const drawn = pane && !pane.trouble;
  return (
    <figure aria-label={[model, pane?.title].filter(Boolean).join(": ")}>
      <figcaption>
        {model && <em>{model}</em>}
        <b title={model ? name : pane?.title}>{model ? name : pane?.title}</b>
        {pane?.basis && <small className="muted" title={BASES[pane.basis]}>{pane.basis}</small>}
        {drawn && (
          <Menu label="Save" icon={Download}>
            {Object.entries(FORMATS).map(([format, label]) => (
              <MenuItem key={format} onSelect={() => send("plots.download", { kind, format, pinned: model === "Pinned" })}>{label}</MenuItem>
            ))}
          </Menu>
        )}
      </figcaption>
      <div className="plot-frame">
        {pane && <Slot name={pane.slot} />}
        {!drawn && <p role={pane ? "alert" : "status"}>{pane?.trouble ?? (idle || "Drawing…")}</p>}
      </div>
      <div className="plot-key">
        {pane?.key?.map(({ label, mark, colour, opacity }) => <span key={label}><i data-mark={mark} style={{ color: colour, opacity }} />{label}</span>)}
      </div>
      {Boolean(pane?.notes?.length) && <p className="plot-notes muted">{pane?.notes?.join(" ")}</p>}
    </figure>
  );
}
