// The paper's notation, centred on the origin.
import { useTopic } from "../shell/bridge";
import { OUTWARD, plus, svgPath } from "./paths";
import type { Label, Line, Outline, PaletteTopic, Point, ScenePort } from "./types";

const MARKER_RADIUS = 6;
const STUB_DASHES = 0.6;
/** Numbers. */
const UPRIGHT = /^[(+−-]*\d[\d+−.,e()… -]*$/;

function Square({ width, height, inset = 0, ...rest }: { width: number; height: number; inset?: number; className?: string; rx?: number }) {
  return <rect x={inset - width / 2} y={inset - height / 2} width={width - 2 * inset} height={height - 2 * inset} {...rest} />;
}

function Marker({ port }: { port: ScenePort }) {
  const r = MARKER_RADIUS;
  const [x, y] = OUTWARD[port.side];
  const [from, to] = [r, -r].map((reach) => plus([port.dx, port.dy], [y, -x], reach));
  return <path className={`glyph-body ${port.marker}`} d={`M${from}A${r} ${r} 0 0 1 ${to}Z`} />;
}

const DEGREES = { east: 0, south: 90, west: 180, north: 270 };

function NodeSymbol({ outline: { symbol, shape, ports } }: { outline: Outline }) {
  const strokes = useTopic<PaletteTopic>("editor.palette")?.symbols.find(([name]) => name === symbol);
  const turn = DEGREES[ports.find((port) => port.arrow)?.side ?? "east"];
  if (strokes) return <path className="glyph-strokes" d={strokes[1]} transform={`rotate(${turn})`} />;
  const size = shape === "unity" ? 13 : shape === "word" ? 19 : 17;
  return <text className={`glyph-symbol ${shape}`} fontSize={size}>{symbol}</text>;
}

export function Glyph({ outline, structured = false }: { outline: Outline; structured?: boolean }) {
  const { shape, width, height, ports } = outline;
  if (shape === "frame") {
    return (
      <>
        <Square width={width} height={height} rx={8} className="glyph-frame" />
        <text className="glyph-label frame-title part-label" x={8 - width / 2} y={11 - height / 2}>{outline.symbol}</text>
      </>
    );
  }
  return (
    <>
      {ports.map((port) => port.marker !== "none" && <Marker key={port.name} port={port} />)}
      {ports.map(({ name, arrow, dx, dy, side }) => arrow && <path key={name} className="glyph-corner" d="M2-4.5L11 0L2 4.5Z" transform={`translate(${dx} ${dy}) rotate(${DEGREES[side]})`} />)}
      {shape === "readout" ? <circle r={width / 2} className="glyph-body" /> : <Square width={width} height={height} className={`glyph-body ${shape}`} />}
      {structured && <path className="glyph-corner" d={`M${-width / 2} ${height / 2 - 9}l9 9h-9z`} />}
      {shape === "word" && <Square width={width} height={height} inset={3} className="glyph-inner" />}
      {outline.symbol && !["clamp", "observation", "readout"].includes(shape) && <NodeSymbol outline={outline} />}
    </>
  );
}

/** A wire in its family's dashes. A stub's are shorter, so that the pattern shows. */
export function WireLine({ line, d, kind = "" }: { line: Line | null; d: string; kind?: "" | "stub" | "held" }) {
  const lengths = useTopic<PaletteTopic>("editor.palette")?.dashes.find(([name]) => name === line)?.[1] ?? [];
  const dashes = lengths.map((length) => (kind === "stub" ? length * STUB_DASHES : length)).join(" ");
  return <path className={`wire-line ${kind}`} data-stroke={line} strokeDasharray={dashes || undefined} d={d} />;
}

/** A short length of wire in the style that a port takes. */
export function Stub({ port, length }: { port: ScenePort; length: number }) {
  const start: Point = [port.dx, port.dy];
  return <WireLine kind="stub" line={port.line} d={svgPath([start, plus(start, OUTWARD[port.side], length)])} />;
}

export function Text({ label, origin = [0, 0], className = "" }: { label: Label; origin?: Point; className?: string }) {
  const [x, y] = [label.x - origin[0], label.y - origin[1]];
  const [anchorX, anchorY] = plus([x, y], label.anchor);
  // Zoomed out, a label keeps its size on screen for as long as the layout has left it room.
  const scale = `clamp(1, var(--label-scale, 1), ${label.max_scale})`;
  const transform = `translate(${anchorX}px, ${anchorY}px) scale(${scale}) translate(${-anchorX}px, ${-anchorY}px)`;
  return (
    <text className={`glyph-label ${UPRIGHT.test(label.text) ? "upright" : ""} ${className}`} x={x} y={y} fontSize={label.size} style={{ transform }}>
      {label.text}
    </text>
  );
}

/** A node by itself, as the palette shows it. */
export function NodePreview({ outline }: { outline: Outline }) {
  return (
    <>
      {outline.ports.map((port) => !port.optional && <Stub key={port.name} port={port} length={13} />)}
      <Glyph outline={outline} />
    </>
  );
}
