import { type ScaleLinear, scaleLinear } from "d3-scale";
import { type KeyboardEvent, type MouseEvent, type ReactNode, useLayoutEffect, useMemo, useRef, useState } from "react";
import { formatNumber } from "../shell/format";
import { COLOURS, decode, inputAt, type Picture, paint, unitScale } from "./picture";
import "./heatmap.css";

interface Props {
  picture: Picture;
  /** The index of the pixel to ring, which the arrow keys move. If it is left out, they move a cursor and Enter picks. */
  picked?: number | null;
  onPick?: (pixel: number, input: [number, number]) => void;
  /** Given together, these let several maps share one pointer. */
  hovered?: number | null;
  onHover?: (pixel: number | null) => void;
  /** Drawn over the map. */
  children?: ReactNode;
}

const percent = (fraction: number) => `${100 * fraction}%`;

/** One number alone would give no scale. */
const ticks = (scale: ScaleLinear<number, number>) => [2, 3, 5].map((count) => scale.ticks(count)).find((found) => found.length > 1) ?? [];

function ColourBar({ picture: { scale, colours }, values }: { picture: Picture; values: Float32Array }) {
  const stops = Array.from({ length: 11 }, (_, stop) => COLOURS[colours](stop / 10));
  const middle = unitScale(scale).invert(0.5);
  return (
    <div className="colour-bar" data-low={scale.low} data-high={scale.high}>
      <div style={{ background: `linear-gradient(to right, ${stops.join()})` }} />
      <span>{values.some((value) => value < Math.fround(scale.low)) && "≤ "}{formatNumber(scale.low, 3)}</span>
      <span>{formatNumber(middle, 3)}</span>
      <span>{values.some((value) => value > Math.fround(scale.high)) && "≥ "}{formatNumber(scale.high, 3)}</span>
    </div>
  );
}

/** A square map of one number over a grid. It is as wide as its parent. */
export function Heatmap({ picture, picked, onPick, children, ...shared }: Props) {
  const { resolution, title } = picture;
  const canvas = useRef<HTMLCanvasElement>(null);
  const values = useMemo(() => decode(picture.values), [picture.values]);
  const [hoveredHere, setHoveredHere] = useState<number | null>(null);
  const hover = shared.onHover ?? setHoveredHere;
  const hovered = shared.onHover ? shared.hovered : hoveredHere;
  useLayoutEffect(() => canvas.current?.getContext("2d")?.putImageData(paint(values, picture), 0, 0), [values, picture]);

  const centres = [0.5 / resolution, 1 - 0.5 / resolution];
  const across = scaleLinear(picture.x, centres);
  const up = scaleLinear(picture.y, centres);
  const place = ([x, y]: [number, number]) => ({ left: percent(across(x)), bottom: percent(up(y)) });
  const inside = (fraction: number) => fraction >= 0 && fraction <= 1;
  const pixelAt = (column: number, row: number) => {
    const clamp = (index: number) => Math.max(0, Math.min(resolution - 1, Math.floor(index)));
    return clamp(row) * resolution + clamp(column);
  };
  const under = (event: MouseEvent) => {
    const box = event.currentTarget.getBoundingClientRect();
    return pixelAt(((event.clientX - box.left) / box.width) * resolution, ((box.bottom - event.clientY) / box.height) * resolution);
  };
  const pick = (pixel: number) => onPick?.(pixel, inputAt(picture, pixel));
  const onKeyDown = (event: KeyboardEvent) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
    const cursor = hovered ?? pixelAt(resolution / 2, resolution / 2);
    const stepped = (from: number, [right, upward]: number[]) => pixelAt((from % resolution) + right, from / resolution + upward);
    if (step && picked !== undefined) {
      hover(null);
      pick(stepped(picked ?? 0, step));
    } else if (step) hover(stepped(cursor, step));
    else if (event.key === "Enter" && hovered != null) pick(hovered);
    else return;
    event.preventDefault();
    event.stopPropagation();
  };
  const read = hovered ?? picked;

  return (
    <figure className="heatmap" aria-label={title} data-remark={picture.remark} data-faded={picture.stale}>
      <figcaption>
        <span title={title}>{title}{picture.remark && <small className="muted"> {picture.remark}</small>}</span>
        <output aria-live="off">{read != null && formatNumber(values[read])}</output>
      </figcaption>
      <div className="heatmap-frame">
        <canvas
          ref={canvas}
          width={resolution}
          height={resolution}
          tabIndex={onPick ? 0 : undefined}
          onPointerMove={(event) => hover(under(event))}
          onPointerLeave={() => hover(null)}
          onBlur={() => hover(null)}
          // A swipe that scrolls the page begins with a pointer-down, but makes no click.
          onClick={(event) => pick(under(event))}
          onKeyDown={onKeyDown}
        />
        {ticks(across).map((x) => <span key={x} className="heatmap-x" style={{ left: percent(across(x)) }}>{formatNumber(x, 3)}</span>)}
        {ticks(up).map((y) => <span key={y} className="heatmap-y" style={{ bottom: percent(up(y)) }}>{formatNumber(y, 3)}</span>)}
        <b className="heatmap-x-name" title={picture.axes[0]}>{picture.axes[0]}</b>
        <b className="heatmap-y-name" title={picture.axes[1]}>{picture.axes[1]}</b>
        {picture.marks.map(([x, y, label], index) => inside(across(x)) && inside(up(y)) && (
          <span key={index} className="heatmap-mark" style={place([x, y])}>{label}</span>
        ))}
        {picked != null && <span className="heatmap-picked" style={place(inputAt(picture, picked))} />}
        {hovered != null && <span className="heatmap-hovered" style={place(inputAt(picture, hovered))} />}
        {children}
      </div>
      <ColourBar picture={picture} values={values} />
    </figure>
  );
}
