import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { useRun } from "../results/RunStatus";
import { Slot, useJob, useSend, useShell } from "../shell/bridge";
import { Button, Menu, MenuItem } from "../shell/ui";
import { Painted } from "./Painted";
import { PredictButtons, StepsField } from "./PredictControls";
import { type Offer, type Option, type Pane, usePinned, useShown } from "./topics";

const FORMATS = { png: "Image (PNG)", svg: "Image (SVG)", csv: "Numbers (CSV)" };

interface PlotViewProps {
  place: number;
  kind: string;
  offer: Offer;
  tools: ReactNode;
}

/** One kind of plot with its options: the current model's, after the pinned one's if there is one. */
export function PlotView({ place, kind, offer, tools }: PlotViewProps) {
  const send = useSend();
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
      <div className="plot-options">
        {kind === "predict" && offer.chain && offer.table === null && <StepsField steps={offer.steps} />}
        {kind === "tree" && offer.paper && (
          <Button disabled={run.stale} title="The paper's five-letter graph with these weights and its τ slider. Undo comes back." onClick={() => send("plots.paper")}>Open as the paper's router</Button>
        )}
        {shown?.options.filter(({ choices }) => choices.length > 1).map((option) => <OptionField key={option.name} kind={kind} option={option} />)}
        {tools}
      </div>
      <div className="plot-panes">
        {pinned && <PaneView key="pinned" kind={kind} pane={before} model="Pinned" name={pinned.title} />}
        <PaneView key="current" kind={kind} pane={current} model={pinned ? "Now" : undefined} name={title} idle={run.stale && run.state !== "running" ? (run.state === "failed" ? "No result to plot" : run.text) : ""} />
      </div>
      {kind === "predict" && tools && <PredictButtons table={offer.table} disabled={run.stale || Boolean(shown?.panes[0].trouble)} />}
    </section>
  );
}

function OptionField({ kind, option }: { kind: string; option: Option }) {
  const send = useSend();
  const choose = (value: string) => send("plots.choose", { kind, option: option.name, value });
  if (option.choices.join() === "on,off") {
    return (
      <label className="plot-switch">
        <input type="checkbox" checked={option.value === "on"} onChange={({ target }) => choose(target.checked ? "on" : "off")} />
        {option.label}
      </label>
    );
  }
  return (
    <label>
      <span className="muted">{option.label}</span>
      <select aria-label={option.label} value={option.value} onChange={({ target }) => choose(target.value)}>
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
        {pane?.basis && <small className="muted" title={pane.basis[1]}>{pane.basis[0]}</small>}
        {drawn && (
          <Menu label="Save" icon={Download}>
            {Object.entries(FORMATS).map(([format, label]) => (
              <MenuItem key={format} onSelect={() => send("plots.download", { kind, format, pinned: model === "Pinned" })}>{label}</MenuItem>
            ))}
          </Menu>
        )}
      </figcaption>
      <div className="plot-frame">
        {pane && (pane.maps ? <Painted pane={pane} current={model !== "Pinned"} /> : <Slot name={pane.slot} />)}
        {!drawn && <p role={pane ? "alert" : "status"}>{pane?.trouble ?? (idle || "Drawing…")}</p>}
      </div>
      <div className="plot-key" hidden={Boolean(pane?.maps)}>
        {pane?.key?.map(({ label, mark, colour, opacity }) => <span key={label}><i data-mark={mark} style={{ color: colour, opacity }} />{label}</span>)}
      </div>
      {Boolean(pane?.notes?.length) && <p className="plot-notes muted">{pane?.notes?.join(" ")}</p>}
    </figure>
  );
}
