import { useState } from "react";
import { useEvent, useJob, useNotify, useSend, useTopic } from "../shell/bridge";
import { saveFile } from "../shell/bytes";
import { formatNumber } from "../shell/format";
import { Button, Dialog, JobProgress } from "../shell/ui";
import type { Frame } from "./frame";
import { animate } from "./gif";

const JOB = "export.sweep";

interface Choices {
  sliders: { name: string; index: number; label: string; low: number; high: number }[];
  variable: string;
  variables: string[];
  component: number;
}

/** What the heatmaps and sliders on show allow to be swept; null if they allow nothing. */
export function useSweepChoices(): Choices | null {
  const sliders = useTopic<Pick<Choices, "sliders">>("results.sliders")?.sliders;
  const maps = useTopic<{ variable: string; choices: string[]; axes: { plate: string | null; index: number }[] } | null>("results.maps");
  if (!sliders?.length || !maps) return null;
  const component = maps.axes.find((axis) => axis.plate === null)?.index ?? 0;
  return { sliders, variable: maps.variable, variables: maps.choices, component };
}

export function SweepDialog({ choices, onClose }: { choices: Choices; onClose: () => void }) {
  const send = useSend();
  const notify = useNotify();
  const computing = Boolean(useJob(JOB));
  const [encoding, setEncoding] = useState(false);
  const [chosen, setChosen] = useState(0);
  const [variable, setVariable] = useState(choices.variable);
  const [frames, setFrames] = useState(30);
  const slider = choices.sliders[chosen] ?? choices.sliders[0];
  const busy = computing || encoding;

  useEvent<{ filename: string; frames: Frame[] }>("export.frames", (sweep) => {
    setEncoding(true);
    animate(slider.label, sweep.frames)
      .then((gif) => saveFile(sweep.filename, gif))
      .catch(() => notify("This browser could not encode the GIF. Try fewer frames.", "error"))
      .finally(onClose);
  });
  const start = () => send(JOB, { name: slider.name, index: slider.index, variable, component: choices.component, frames });
  const close = () => {
    if (computing) void send("shell.cancel", { key: JOB });
    onClose();
  };

  return (
    <Dialog title="Slider sweep as GIF" onClose={close} actions={<Button variant="primary" disabled={busy} onClick={start}>Make GIF</Button>}>
      <fieldset className="export-sweep" disabled={busy}>
        <label>
          Slider
          <select value={chosen} onChange={(event) => setChosen(Number(event.target.value))}>
            {choices.sliders.map(({ label, low, high }, index) => (
              <option key={label} value={index}>{label}, {formatNumber(low)} to {formatNumber(high)}</option>
            ))}
          </select>
        </label>
        <label>
          Heatmaps of
          <select value={variable} onChange={(event) => setVariable(event.target.value)}>
            {choices.variables.map((name) => <option key={name} value={name}>{name}</option>)}
          </select>
        </label>
        <label>
          Steps
          <select value={frames} onChange={(event) => setFrames(Number(event.target.value))}>
            {[8, 15, 30, 60].map((count) => <option key={count}>{count}</option>)}
          </select>
        </label>
      </fieldset>
      <JobProgress job={JOB} />
      {encoding && <p className="muted" role="status">Encoding…</p>}
    </Dialog>
  );
}
