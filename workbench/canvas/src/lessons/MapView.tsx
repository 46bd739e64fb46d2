import { scaleLinear } from "d3-scale";
import { type KeyboardEvent, type PointerEvent, useRef, useState } from "react";
import { Heatmap } from "../results/Heatmap";
import type { Picture } from "../results/picture";
import { useClickOption } from "./browserState";
import { type Arrow, type MapItem, type Step, useControl } from "./topics";

const SIZE = 100;
const KEY_STEP = 0.02;

/** The scales from inputs to the overlay's coordinates. As in the heatmap, the outermost inputs are the centres of pixels. */
function scalesOf({ x, y, resolution }: Picture) {
  const inset = SIZE / 2 / resolution;
  return { across: scaleLinear(x, [inset, SIZE - inset]), up: scaleLinear(y, [SIZE - inset, inset]) };
}

interface ArrowProps {
  picture: Picture;
  value: Arrow;
  onChange: (value: Arrow, released: boolean) => Promise<unknown>;
}

function ArrowView({ picture, value, onChange }: ArrowProps) {
  const [held, setHeld] = useState<Arrow | null>(null);
  const drag = useRef<{ arrow: Arrow; sending: boolean } | null>(null);
  const { across, up } = scalesOf(picture);
  const arrow = held ?? value;
  const [x, y, tipX, tipY] = [across(arrow[0]), up(arrow[1]), across(arrow[2]), up(arrow[3])];
  const angle = (Math.atan2(tipY - y, tipX - x) * 180) / Math.PI;

  const withEnd = (end: 0 | 2, to: [number, number]): Arrow => {
    const [dx, dy] = [to[0] - arrow[end], to[1] - arrow[end + 1]];
    const moved: Arrow = end === 0 ? [...to, arrow[2] + dx, arrow[3] + dy] : [arrow[0], arrow[1], ...to];
    return Math.hypot(moved[2] - moved[0], moved[3] - moved[1]) < KEY_STEP ? arrow : moved;
  };
  const move = async (event: PointerEvent<SVGElement>, end: 0 | 2) => {
    const state = drag.current;
    const box = event.currentTarget.ownerSVGElement?.getBoundingClientRect();
    if (!state || !box) return;
    const within = (fraction: number) => SIZE * Math.max(0.02, Math.min(0.98, fraction));
    state.arrow = withEnd(end, [across.invert(within((event.clientX - box.left) / box.width)), up.invert(within((event.clientY - box.top) / box.height))]);
    setHeld(state.arrow);
    if (state.sending) return;
    state.sending = true;
    for (let sent = null; drag.current === state && state.arrow !== sent; ) await onChange((sent = state.arrow), false);
    state.sending = false;
  };
  const release = async () => {
    const state = drag.current;
    drag.current = null;
    if (state && state.arrow !== value) await onChange(state.arrow, true);
    if (!drag.current) setHeld(null);
  };
  const nudge = (event: KeyboardEvent, end: 0 | 2) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    void onChange(withEnd(end, [arrow[end] + KEY_STEP * step[0], arrow[end + 1] + KEY_STEP * step[1]]), true);
  };
  const handle = (end: 0 | 2, label: string) => ({
    className: "lesson-handle",
    role: "button",
    tabIndex: 0,
    "aria-label": label,
    onPointerDown: (event: PointerEvent<SVGElement>) => {
      event.currentTarget.setPointerCapture(event.pointerId);
      drag.current = { arrow, sending: false };
    },
    onPointerMove: (event: PointerEvent<SVGElement>) => move(event, end),
    onLostPointerCapture: release,
    onKeyDown: (event: KeyboardEvent) => nudge(event, end),
  });
  const length = Math.hypot(tipX - x, tipY - y);
  return (
    <g transform={`translate(${x} ${y}) rotate(${angle})`}>
      <path className="lesson-arrow-halo" d={`M0 0H${length}`} />
      <path className="lesson-border" d={`M0 ${-2 * SIZE}V${2 * SIZE}`} />
      <path className="lesson-arrow" d={`M0 0H${length}`} />
      <circle r={2.8} {...handle(0, "Move the router's line")} />
      <path d={`M${length - 3} -3.6l7 3.6l-7 3.6z`} {...handle(2, "Turn the router's arrow")} />
    </g>
  );
}

/** A heatmap with its labelled points, and the step's arrow or clicks if it has them. */
export function MapView({ step, map: { picture, points } }: { step: Step; map: MapItem }) {
  const use = useControl(step);
  const option = useClickOption();
  const arrow = step.controls.find((control) => control.kind === "arrow");
  const click = step.controls.find((control) => control.kind === "click");
  const { across, up } = scalesOf(picture);
  const radius = points.length > 100 ? 0.8 : 2;
  return (
    <Heatmap picture={picture} onPick={click && ((_, input) => use(click, [...input, option]))}>
      <svg className="lesson-overlay" viewBox={`0 0 ${SIZE} ${SIZE}`}>
        {points.map(([x, y, label], index) => (
          <circle key={index} className="lesson-point" data-label={label > 0} cx={across(x)} cy={up(y)} r={radius} strokeWidth={radius / 3} />
        ))}
        {arrow?.value && <ArrowView picture={picture} value={arrow.value} onChange={(to, released) => use(arrow, to, released)} />}
      </svg>
    </Heatmap>
  );
}
