import type { ReactNode } from "react";
import { useRun } from "../results/RunStatus";
import { useJob, useSend } from "../shell/bridge";
import { MathText } from "../shell/Tex";
import { Button, JobProgress } from "../shell/ui";
import { ChartView } from "./ChartView";
import { MapView } from "./MapView";
import { type Item, type Step, usePlots, useStep } from "./topics";

const JOB = "lesson-plots";

function ItemView({ step, item }: { step: Step; item: Item }) {
  if (item.kind === "chart") return <ChartView chart={item} />;
  if (item.kind === "map") return <MapView step={step} map={item} />;
  if (item.kind === "caption") return <small className="lesson-caption muted">{item.text}</small>;
  if (item.kind === "note") return <p className="lesson-note"><MathText>{item.text}</MathText></p>;
  return (
    <table className="table">
      <thead><tr>{item.header.map((cell, index) => <th key={index}><MathText>{cell}</MathText></th>)}</tr></thead>
      <tbody>
        {item.rows.map((row, index) => (
          <tr key={index}>{row.map((cell, column) => <td key={column}>{item.typeset ? <MathText>{cell}</MathText> : cell}</td>)}</tr>
        ))}
      </tbody>
    </table>
  );
}

/** The top of the right column. `children` are the graph's own heatmaps and sliders. */
export function LessonPlot({ children }: { children: ReactNode }) {
  const step = useStep();
  const plots = usePlots();
  const job = useJob(JOB);
  const run = useRun();
  const send = useSend();
  if (!step) return <>{children}</>;
  const items = plots?.items ?? [];
  const count = (kind: Item["kind"]) => items.filter((item) => item.kind === kind).length;
  const waiting = plots?.place !== step.place || job !== undefined || (run.stale && !["improper", "empty"].includes(run.state));
  return (
    <>
      <div className="lesson-plots" data-testid="lesson-plots" data-place={plots?.place} aria-busy={waiting} data-maps={count("map")} data-charts={count("chart")} data-tables={count("table")} data-clicks={step.controls.some((control) => control.kind === "click")}>
        {job?.fraction != null && <JobProgress job={JOB} />}
        {items.map((item, index) => <ItemView key={item.kind === "chart" ? item.slot : index} step={step} item={item} />)}
        {plots?.trouble && (
          <p className="lesson-trouble" data-testid="lesson-trouble">
            {plots.trouble}
            {plots.retry && <Button onClick={() => send("lessons.replot")}>Try again</Button>}
          </p>
        )}
      </div>
      <details className="lesson-graph-maps" open={Boolean(plots?.trouble)}>
        <summary className="muted">The graph's own maps and sliders</summary>
        {children}
      </details>
    </>
  );
}
