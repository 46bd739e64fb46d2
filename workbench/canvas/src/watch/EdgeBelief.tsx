// The belief on an edge and its two messages, as numbers and as curves.
import { scaleLinear, scaleLog } from "d3-scale";
import { useEffect, useState } from "react";
import { useSend, useShell, useTopic } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { BottomAxis, polyline, ticks } from "./Axes";
import { Bars } from "./Bars";
import { lookOf } from "./Mark";
import { usePlayer } from "./player";
import type { Densities, EdgeView } from "./topics";

const [WIDTH, FLOOR, TOP, MARGIN] = [380, 70, 5, 18];
const MAX_STATES = 12;
const ROLES = ["belief", "first", "second"];

const colourOf = ({ family }: EdgeView["rows"][number], index: number) => (index && family ? lookOf(family).colour : "var(--ink)");

function Curves({ plot, rows }: { plot: Densities; rows: EdgeView["rows"] }) {
  const x = (plot.log ? scaleLog() : scaleLinear()).domain([plot.x[0], plot.x[plot.x.length - 1]]).range([MARGIN, WIDTH - MARGIN]);
  const marks = ticks(x, 5, plot.log);
  return (
    <svg className="watch-plot" viewBox={`0 0 ${WIDTH} ${FLOOR + 19}`} role="img" aria-label="Densities, each scaled to the same height">
      <title>{`Each curve is scaled to the same height${plot.log ? "; the axis is logarithmic" : ""}`}</title>
      {plot.curves.map((curve, index) => {
        if (!curve) return null;
        const line = "at" in curve ? `M${x(curve.at)} ${FLOOR}V${TOP}` : polyline(curve.heights.map((height, at) => [x(plot.x[at]), FLOOR - height * (FLOOR - TOP)]));
        return (
          <g key={index} style={{ color: colourOf(rows[index], index), opacity: rows[index].due ? 0.45 : 1 }}>
            {index === 0 && "heights" in curve && <path className="watch-area" d={`${line}V${FLOOR}H${MARGIN}z`} />}
            <path className={`watch-curve ${ROLES[index]}`} d={line} />
          </g>
        );
      })}
      <BottomAxis scale={x} y={FLOOR} marks={marks.some(([, text]) => text.length > 8) ? ticks(x, 3, plot.log) : marks} />
    </svg>
  );
}

function Grid({ label, rows, columns }: { label: string; rows: (number | null)[][]; columns: string[] | null }) {
  return (
    <span className="watch-grid">
      <span className="muted">{label}</span>
      <span style={{ gridTemplateColumns: `repeat(${rows[0].length}, auto)` }}>
        {columns?.slice(0, rows[0].length).map((name) => <small key={name} className="muted" title={name}>{name}</small>)}
        {rows.flat().map((value, index) => <span key={index}>{formatNumber(value, 3)}</span>)}
      </span>
    </span>
  );
}

export function EdgeBelief({ edge }: { edge: string }) {
  const send = useSend();
  const { proper } = useShell();
  const { player } = usePlayer();
  const view = useTopic<EdgeView | null>("watch.edge");
  const [component, setComponent] = useState(0);
  useEffect(() => void send("watch.inspect", { edge, component }), [send, edge, component]);
  useEffect(() => () => void send("watch.inspect", { edge: null }), [send]);
  if (view?.edge !== edge) return <p className="muted">Its belief and messages show once the graph {proper ? "has run" : "is proper"}.</p>;
  return (
    <section className="watch-edge" aria-label="Belief and messages" data-step={view.step ?? "end"}>
      <header className="muted">
        {view.step === null ? "At the end of the run" : `After ${view.step.toLocaleString("en")} message${view.step === 1 ? "" : "s"}`}
        {view.dim > 1 && (
          <select aria-label="Component" value={view.component} onChange={(event) => setComponent(Number(event.target.value))}>
            {Array.from({ length: view.dim }, (_, index) => <option key={index} value={index}>{view.components?.[index] ?? `component ${index + 1} of ${view.dim}`}</option>)}
          </select>
        )}
      </header>
      {view.plot && <Curves plot={view.plot} rows={view.rows} />}
      {view.rows.map((row, index) => (
        <div className="watch-row" key={index} data-testid={`edge-${ROLES[index]}-row`} data-family={row.family}>
          <svg viewBox="0 0 22 10" style={{ color: colourOf(row, index) }} aria-hidden>
            {row.family && view.plot && <path className={`watch-curve ${ROLES[index]}`} d="M0 5h22" />}
          </svg>
          <p>
            <b>{row.title}</b> <span className="muted">{[row.family !== "point" && row.family && lookOf(row.family).name, row.note].filter(Boolean).join(", ")}</span>
            {row.numbers.map(([label, value]) => (
              <span key={label}> <span className="watch-number">{label !== "value" && <span className="muted">{label}</span>} {formatNumber(value)}</span></span>
            ))}
            {row.due !== null && (
              <> <button type="button" className="watch-due" title="The play head has not reached this message. Go to it." onClick={() => player.go(() => row.due as number)}>comes as message {row.due}</button></>
            )}
            {row.bars && view.components && <Bars states={view.components} probabilities={row.bars} most={MAX_STATES} precise />}
            {row.arrays?.map(([label, rows]) => <Grid key={label} label={label} rows={rows} columns={view.components} />)}
          </p>
        </div>
      ))}
      {view.cut && <p className="muted">Only the first rows and columns are shown.</p>}
    </section>
  );
}
