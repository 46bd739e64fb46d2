import { Slot } from "../shell/bridge";
import type { Chart } from "./topics";

/** A Bokeh figure under its title and key. */
export function ChartView({ chart: { slot, title, axis, upright, key } }: { chart: Chart }) {
  return (
    <figure className="lesson-chart" aria-label={title}>
      <figcaption>
        <b>{title}</b>
        {key.map(({ label, colour, mark }) => <span key={label}><i data-colour={colour} data-mark={mark} />{label}</span>)}
      </figcaption>
      <div><Slot name={slot} /></div>
      {upright && <small className="muted lesson-upright">{upright}</small>}
      {axis && <small className="muted">{axis}</small>}
    </figure>
  );
}
