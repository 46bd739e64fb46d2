// What watching draws on the canvas: the latest message on its way, and the beliefs.
import { useStore } from "@xyflow/react";
import type { CSSProperties } from "react";
import { type Geometry, useGeometry } from "../editor/geometry";
import { useShell } from "../shell/bridge";
import { Bars } from "./Bars";
import { BeliefLabels } from "./BeliefLabels";
import { lookOf, Mark } from "./Mark";
import { MESSAGE_MS, usePlayer } from "./player";
import type { Hop } from "./topics";

const [MIN_SCALE, MAX_SCALE] = [0.75, 1.75];
const PRESENTING_SCALE = 1.15;

function Token({ hop, bars, geometry }: { hop: Hop; bars?: number[]; geometry: Geometry }) {
  const path = geometry.edgePath(hop.edge, hop.sender);
  const word = path === null ? geometry.visibleNode(hop.edge) : null;
  const facts = { "data-testid": "token", "data-edge": hop.edge, "data-sender": hop.sender, "data-family": hop.family };
  const { colour } = lookOf(hop.family);
  const look = bars ? <Bars states={hop.states} probabilities={bars} /> : <Mark family={hop.family} />;
  if (word) {
    const { id, x, y, width, height } = word;
    return (
      <>
        <div className="watch-halo" style={{ left: x - width / 2, top: y - height / 2, width, height, color: colour }} />
        <div className="watch-token inside" {...facts} data-word={id} style={{ left: x + width / 2, top: y - height / 2 }}>
          {look}
        </div>
      </>
    );
  }
  if (path === null) return null;
  const along = { offsetPath: `path("${path}")`, color: colour };
  return (
    <>
      <svg className="watch-route"><path d={path} stroke={colour} /></svg>
      <div className="watch-token travelling watch-arrow" style={along} />
      <div className="watch-token travelling" {...facts} style={along}>{look}</div>
    </>
  );
}

export function Tokens() {
  const geometry = useGeometry();
  const { head, speed } = usePlayer();
  const size = useShell().presenting ? PRESENTING_SCALE : 1;
  // Whatever the zoom, tokens and numbers keep a readable size. Steps of an eighth spare a new layout at every frame.
  const scale = useStore(({ transform: [, , zoom] }) => Math.min(MAX_SCALE, Math.max(MIN_SCALE, Math.round((8 * size) / zoom) / 8)));
  const style = { "--watch-scale": scale, "--watch-travel": `${(0.8 * MESSAGE_MS) / speed}ms` } as CSSProperties;
  return (
    <div className="watch-layer" style={style}>
      <BeliefLabels geometry={geometry} head={head} scale={scale} />
      {head && head.step > 0 && <Token key={head.step} hop={head.script.hops[head.script.steps[head.step - 1][0]]} bars={head.script.bars[head.step]} geometry={geometry} />}
    </div>
  );
}
