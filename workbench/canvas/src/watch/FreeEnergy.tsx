// The free energy after each sweep: of the run, or of the recording as far as the play head.
import { scaleLinear, scaleLog } from "d3-scale";
import { type PointerEvent, useState } from "react";
import { useShell, useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { Segmented } from "../shell/ui";
import { BottomAxis, polyline, ticks } from "./Axes";
import { sweepsDone, usePlayer } from "./player";

const [WIDTH, FLOOR, TOP, RIGHT] = [385, 132, 8, 12];
const MAX_DOTS = 60;
const VIEWS = [
  { value: "value", label: "F", title: "The free energy itself" },
  { value: "excess", label: "above least", title: "How far it is above its least value, on a log scale" },
] as const;

interface CurveProps {
  values: number[];
  /** How many of them have been reached. */
  reached: number;
  marked: number;
  log: boolean;
  onPoint: (sweep: number | null) => void;
}

function Curve({ values, reached, marked, log, onPoint }: CurveProps) {
  const least = values.reduce((a, b) => Math.min(a, b));
  const floor = Math.max(Math.abs(least), 1) * 1e-12;
  const heights = log ? values.map((value) => Math.max(value - least, floor)) : values;
  const [low, high] = [log ? floor : least, heights.reduce((a, b) => Math.max(a, b))];
  const level = high - low <= 100 * floor;
  const y = log
    ? scaleLog([low, Math.max(high, 100 * low)], [FLOOR, TOP])
    : scaleLinear(level ? [low - 1, high + 1] : [low, high], [FLOOR, TOP]).nice(4);
  const levels = ticks(y, 4, log);
  const left = 12 + 6.3 * Math.max(2, ...levels.map(([, text]) => text.length));
  const x = scaleLinear(values.length > 1 ? [1, values.length] : [0, 2], [left, WIDTH - RIGHT]);
  const points = heights.map((height, index): [number, number] => [x(index + 1), y(height)]);
  function point({ currentTarget, clientX }: PointerEvent): void {
    const box = currentTarget.getBoundingClientRect();
    onPoint(Math.max(1, Math.min(reached, Math.round(x.invert(((clientX - box.left) / box.width) * WIDTH)))));
  }
  return (
    <svg className="watch-plot" viewBox={`0 0 ${WIDTH} ${FLOOR + 20}`} role="img" aria-label="Free energy by sweep" data-sweeps={reached} onPointerMove={point} onPointerLeave={() => onPoint(null)}>
      <g className="watch-axis grid" textAnchor="end">
        <path d={levels.map(([value]) => `M${left} ${y(value)}H${WIDTH - RIGHT}`).join("")} />
        {levels.map(([value, text]) => <text key={value} x={left - 7} y={y(value) + 3.5}>{text}</text>)}
      </g>
      <BottomAxis scale={x} y={FLOOR} marks={ticks(x, 6).filter(([sweep]) => Number.isInteger(sweep))} />
      <g className="watch-energy">
        {reached > 0 && <path d={polyline(points.slice(0, reached))} />}
        {reached <= MAX_DOTS && points.slice(0, reached).map(([cx, cy], index) => <circle key={index} cx={cx} cy={cy} r={2} />)}
        {marked > 0 && <circle cx={points[marked - 1][0]} cy={points[marked - 1][1]} r={4.5} />}
      </g>
    </svg>
  );
}

export function FreeEnergy() {
  const { proper } = useShell();
  const { head } = usePlayer();
  const ofRun = useTopic<number[] | null>("watch.energy");
  const [view, setView] = useState<"value" | "excess">("value");
  const [pointed, setPointed] = useState<number | null>(null);
  const values = head ? head.script.freeEnergy : ofRun;
  if (!values?.length) return <p className="empty">The free energy shows once the graph {proper ? "has run" : "is proper"}.</p>;
  const reached = head ? sweepsDone(head.step, head.script) : values.length;
  const marked = Math.min(pointed ?? reached, reached);
  return (
    <section className="watch-free-energy">
      <header>
        <output data-testid="free-energy">
          {marked ? <>F = <b>{formatNumber(values[marked - 1], 8)}</b> after sweep {marked}</> : "The first sweep is under way."}
        </output>
        <Segmented label="Free energy scale" value={view} options={VIEWS} onChange={setView} />
      </header>
      <Curve values={values} reached={reached} marked={marked} log={view === "excess"} onPoint={setPointed} />
      <p className="muted">In nats, over all copies, by {head ? "plain sweep as played" : "accelerated sweep"}. Lower is better.</p>
    </section>
  );
}
