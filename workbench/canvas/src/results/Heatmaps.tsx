import { Palette } from "lucide-react";
import { useState } from "react";
import { useSend, useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { IconButton } from "../shell/ui";
import { Heatmap } from "./Heatmap";
import { inputAt, type Picture } from "./picture";
import { useRun } from "./RunStatus";

interface Maps {
  variable: string;
  choices: string[];
  /** The variable's other plates, and its components if it is a vector (plate null). */
  axes: { plate: string | null; size: number; index: number }[];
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
          onChange={(event) => send("results.map", { variable: event.target.value })}
        >
          {maps.choices.map((name) => <option key={name} value={name}>{name}</option>)}
        </select>
        {maps.axes.map(({ plate, size, index }) => (
          <label key={plate}>
            {plate ?? "component"}
            <input
              type="number"
              min={1}
              max={size}
              value={index + 1}
              onChange={({ target }) => target.value && target.validity.valid && send("results.axis", { plate, index: target.valueAsNumber - 1 })}
            />
          </label>
        ))}
        <span className="muted" data-testid="input">
          {read == null ? "Click a point to follow it" : `at (${inputAt(maps.mean, read).map((x) => formatNumber(Math.abs(x) < 1e-12 ? 0 : x, 3)).join(", ")})`}
        </span>
        <IconButton icon={Palette} label="Fit the colour scales" onClick={() => send("results.rescale")} />
      </header>
      <Heatmap picture={maps.mean} {...shared} />
      <Heatmap picture={maps.std} {...shared} />
    </div>
  );
}
