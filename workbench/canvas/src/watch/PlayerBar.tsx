import { ChevronFirst, ChevronLast, ChevronLeft, ChevronRight, Pause, Play, Square, Tag } from "lucide-react";
import { useEffect, useRef, useState } from "react";
import { useEvent, useJob, useSend, useShell, useTopic } from "../shell/bridge";
import { IconButton, JobProgress } from "../shell/ui";
import { usePageKeys } from "../shell/usePageKeys";
import { Caption, Position } from "./Caption";
import { ChainStrip } from "./ChainStrip";
import { Legend } from "./Mark";
import { type Cue, MESSAGE_MS, nextSweep, previousSweep, usePlayer } from "./player";
import type { Plate } from "./topics";
import "./watch.css";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 16, 64];
const MIN_TICK_MS = 50;

/** Copies are counted from 1 on the page. */
function CopyField({ plate: { name, size, index, label } }: { plate: Plate }) {
  const send = useSend();
  const [typed, setTyped] = useState<string | null>(null);
  useEffect(() => setTyped((text) => (Number(text) === index + 1 ? text : null)), [index]);
  const valid = (text: string) => Number.isInteger(Number(text)) && Number(text) >= 1 && Number(text) <= size;
  function change(text: string): void {
    setTyped(text);
    if (valid(text)) void send("watch.follow", { plate: name, index: Number(text) - 1 });
  }
  return (
    <label className="watch-copy" title={`Which of the ${size.toLocaleString("en")} copies of “${name}” to follow`}>
      <span>{name}</span>
      <input
        type="number"
        aria-label={`Copy of ${name}`}
        aria-invalid={typed !== null && !valid(typed)}
        min={1}
        max={size}
        style={{ width: `${String(size).length + 4.2}ch` }}
        value={typed ?? index + 1}
        onChange={(event) => change(event.target.value)}
        onBlur={() => setTyped(null)}
      />
      {label && <b title={label}>{label}</b>}
    </label>
  );
}

export function PlayerBar() {
  const send = useSend();
  const { proper, tab } = useShell();
  const { player, script, head, playing, speed } = usePlayer();
  const plates = useTopic<Plate[]>("watch.plates") ?? [];
  const labelled = Boolean(useTopic("watch.labels"));
  const recording = useJob("watch.record");
  const bar = useRef<HTMLDivElement>(null);
  useEffect(() => player.load(script), [player, script]);
  const cue = useTopic<Cue | null>("watch.cue");
  useEffect(() => player.cue(cue), [player, cue]);
  useEvent("watch.abandoned", () => player.stop());
  useEffect(() => {
    if (!playing || !script) return;
    const stride = Math.ceil((MIN_TICK_MS * speed) / MESSAGE_MS);
    const timer = setInterval(() => player.move((step) => step + stride), (stride * MESSAGE_MS) / speed);
    return () => clearInterval(timer);
  }, [player, playing, script, speed]);

  const atStart = !head?.step;
  const atEnd = !proper || (head !== null && head.step === head.script.steps.length);
  const controls = [
    { key: "[", label: "Previous sweep", icon: ChevronFirst, disabled: atStart, run: () => player.go(previousSweep) },
    { key: ",", label: "Previous message", icon: ChevronLeft, disabled: atStart, run: () => player.go((step) => step - 1) },
    { key: "P", label: playing ? "Pause" : "Play", icon: playing ? Pause : Play, disabled: !proper, run: () => player.toggle() },
    { key: ".", label: "Next message", icon: ChevronRight, disabled: atEnd, run: () => player.go((step) => step + 1) },
    { key: "]", label: "Next sweep", icon: ChevronLast, disabled: atEnd, run: () => player.go(nextSweep) },
  ];
  const toggleLabels = () => send("watch.show", { on: !labelled });
  usePageKeys(bar, ({ key, ctrlKey, metaKey }, typing) => {
    if (typing || ctrlKey || metaKey || tab !== "graph") return undefined;
    const pressed = key.toUpperCase();
    return pressed === "B" ? toggleLabels : controls.find((control) => control.key === pressed && !control.disabled)?.run;
  });

  return (
    <div className="watch-bar" data-testid="player" data-step={head?.step} ref={bar}>
      <div className="watch-controls">
        {controls.map(({ key, label, icon, disabled, run }) => (
          <IconButton key={key} icon={icon} label={label} title={`${label} (${key})`} variant={key === "P" ? "primary" : "quiet"} disabled={disabled} onClick={run} />
        ))}
        <IconButton icon={Square} label="Stop watching" disabled={!head} onClick={() => player.stop()} />
        <input
          type="range"
          aria-label="Play head"
          disabled={!script}
          max={script?.steps.length ?? 1}
          value={head?.step ?? 0}
          onChange={({ target: { valueAsNumber } }) => player.go(() => valueAsNumber)}
        />
        {head && <Position head={head} />}
        <select aria-label="Speed" title="Speed" value={speed} onChange={(event) => player.set({ speed: Number(event.target.value) })}>
          {SPEEDS.map((value) => <option key={value} value={value}>{value}×</option>)}
        </select>
        {plates.length > 0 && <div className="watch-copies">{plates.map((plate) => <CopyField key={plate.name} plate={plate} />)}</div>}
        <IconButton icon={Tag} label="Beliefs on the edges" title="Beliefs on the edges (B)" aria-pressed={labelled} onClick={toggleLabels} />
      </div>
      {recording ? <JobProgress job="watch.record" /> : <Caption head={head} playing={playing} />}
      {head && <ChainStrip head={head} />}
      {head && <Legend hops={head.script.hops} />}
    </div>
  );
}
