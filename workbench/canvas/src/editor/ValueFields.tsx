// Where a clamp or an observation gets its values: typed, from a slider, a grid or a table.
import { Table2 } from "lucide-react";
import { useSend } from "../shell/bridge";
import { readNumber } from "../shell/numbers";
import { Button } from "../shell/ui";
import { Check, Field, Row, TextInput } from "./fields";
import { counted } from "./Overlays";
import { useStore } from "./store";
import type { Details, Grid, Slider, Values } from "./types";

const SYNTAX = "A number; 1, 2, 3 for a vector. On plates: a value for each copy, with ; or Shift+Enter between rows.";
const EXAMPLES = { numbers: "1.5, or 1, 2, 3", matrix: "1.5, or 1, 2, or the matrix 1, 1; 0, 1", labels: "yes, no, yes, or 1, 0, 1", states: "sun, rain, sun", groups: "north, south, north" };

function NumberInput({ label, value, onCommit }: { label: string; value: number; onCommit: (value: number) => Promise<unknown> }) {
  return <TextInput label={label} value={String(value)} onCommit={(text) => onCommit(readNumber(text))} />;
}

function SliderFields({ id, slider }: { id: string; slider: Slider }) {
  const send = useSend();
  const change = (changes: object) => send("editor.set_slider", { id, on: true, ...changes });
  return (
    <Row label="Range">
      <NumberInput label="Lowest" value={slider.low} onCommit={(low) => change({ low })} />
      to
      <NumberInput label="Highest" value={slider.high} onCommit={(high) => change({ high })} />
      <Check label="Log scale" checked={slider.log} onChange={(log) => change({ log })} />
    </Row>
  );
}

function GridFields({ id, grid }: { id: string; grid: Grid }) {
  const send = useSend();
  const change = (changes: object) => send("editor.set_grid", { id, on: true, ...changes });
  return (
    <>
      {([["x", "x₁"], ["y", "x₂"]] as const).map(([axis, name]) => (
        <Row key={axis} label={name}>
          <NumberInput label={`${name} from`} value={grid[axis][0]} onCommit={(low) => change({ [`${axis}_low`]: low })} />
          to
          <NumberInput label={`${name} to`} value={grid[axis][1]} onCommit={(high) => change({ [`${axis}_high`]: high })} />
        </Row>
      ))}
      <Row label="Points">
        <NumberInput label="Points a side" value={grid.resolution} onCommit={(resolution) => change({ resolution })} />
        a side
        <Check label="Append a 1" checked={grid.constant} onChange={(constant) => change({ constant })} />
      </Row>
    </>
  );
}

export function ValueFields({ item, values }: { item: Details; values: Values }) {
  const send = useSend();
  const store = useStore();
  const { id } = item;
  const { text, summary, single, slider, grid, takes, groups, sharedWith } = values;
  return (
    <>
      {sharedWith > 0 && (
        <p className="inspector-note shared-value">
          <span>Shared with {counted(sharedWith, "other node")} of this name. A value typed here changes {sharedWith > 1 ? "them all" : "both"}.</span>
          <Button title="Keep these values under a new name" onClick={() => send("editor.stop_sharing", { id })}>Stop sharing</Button>
        </p>
      )}
      {!grid && (
        <div title={SYNTAX}>
          <Field label="Value" rows value={text ?? ""} placeholder={text === null ? summary : EXAMPLES[takes]} onCommit={(text) => send("editor.set_values", { id, text })} />
        </div>
      )}
      {text && !single && <Row><span className="muted">{summary}</span></Row>}
      <Row>
        <Button icon={Table2} onClick={() => store.set({ dialog: "columns" })}>From a table…</Button>
        {(grid || takes === "numbers" || takes === "matrix") && <Check label="2-D grid" title="Run over a square of inputs and draw heatmaps" checked={grid !== null} onChange={(on) => send("editor.set_grid", { id, on })} />}
        {single && item.kind === "clamp" && <Check label="Slider" checked={slider !== null} onChange={(on) => send("editor.set_slider", { id, on })} />}
      </Row>
      {slider && <SliderFields id={id} slider={slider} />}
      {grid && <GridFields id={id} grid={grid} />}
      {groups !== null && (
        <div title="The plate that has one copy for each group">
          <Field label="Groups" value={groups} placeholder={`on the plate ${item.name}`} onCommit={(plate) => send("editor.set_groups", { id, plate })} />
        </div>
      )}
    </>
  );
}
