import { Palette } from "lucide-react";
import { useState } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { IconButton } from "../shell/ui";
import { Heatmap } from "./Heatmap";
import { inputAt, type Picture } from "./picture";
import { useRun } from "./RunStatus";

const PARTS = [
  { value: "paper", label: "paper's", title: "The std as the paper draws it: 1/√ΣE[γ], which leaves out doubt about the routing" },
  { value: "whole", label: "whole", title: "The corrected std: noise and routing together" },
  { value: "routing", label: "routing", title: "The part of the std that comes from not knowing which expert to trust" },
] as const;

/** One of a variable's other plates, or its components if `plate` is null. */
interface Axis {
  plate: string | null;
  size: number;
  index: number;
  names: string[] | null;
}

function AxisField({ plate, size, index, names }: Axis) {
  const send = useSend();
  const move = (to: number) => send("results.axis", { plate, index: to });
  const label = plate ?? "component";
  return names ? (
    <select aria-label={label} value={index} onChange={({ target }) => move(target.selectedIndex)}>
      {names.map((name, at) => <option key={at} value={at}>{name}</option>)}
    </select>
  ) : (
    <label>
      {label}
      <input type="number" min={1} max={size} value={index + 1} onChange={({ target }) => target.value && target.validity.valid && move(target.valueAsNumber - 1)} />
    </label>
  );
}

interface Maps {
  variable: string;
  choices: string[];
  /** What to call each choice. */
  labels: string[];
  axes: Axis[];
  /** Null unless the variable is a gate's blend. */
  part: (typeof PARTS)[number]["value"] | null;
  mean: Picture;
  std: Picture;
}

/** The posterior mean and standard deviation of one variable over the graph's grid. */
export function Heatmaps() {
  const maps = useTopic<Maps | null>("results.maps");
  const picked = useTopic<number | null>("results.pixel");
  const run = useRun();
  const send = useSend();
  const [hovered, setHovered] = useState<number | null>(null);
  if (!maps) return null;
  const shared = { picked, hovered, onHover: setHovered, onPick: (pixel: number) => send("results.pick", { pixel }) };
  const read = hovered ?? picked;
  return (
    <div className="heatmaps" data-stale={run.stale}>
      <header>
        <select
          aria-label="Variable to map"
          value={maps.variable}
          style={{ width: `${maps.labels[maps.choices.indexOf(maps.variable)].length + 6}ch` }}
          onChange={(event) => send("results.map", { variable: event.target.value })}
        >
          {maps.choices.map((name, at) => <option key={name} value={name}>{maps.labels[at]}</option>)}
        </select>
        {maps.axes.map((axis) => <AxisField key={axis.plate} {...axis} />)}
        <span className="muted" data-testid="input">
          {read == null ? `Click a point${maps.part ? "" : " to follow it"}` : `at (${inputAt(maps.mean, read).map((x) => formatNumber(Math.abs(x) < 1e-12 ? 0 : x, 3)).join(", ")})`}
        </span>
        {maps.part && (
          <div className="segmented" role="group" aria-label="Part of the std">
            {PARTS.map(({ value, label, title }) => (
              <button type="button" key={value} title={title} aria-pressed={value === maps.part} onClick={() => send("results.part", { part: value })}>{label}</button>
            ))}
          </div>
        )}
        <IconButton icon={Palette} label="Fit the colour scales" onClick={() => send("results.rescale")} />
      </header>
      <Heatmap picture={maps.mean} {...shared} />
      <Heatmap picture={maps.std} {...shared} />
    </div>
  );
}
