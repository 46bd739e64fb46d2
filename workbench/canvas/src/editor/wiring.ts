// Holding a wire and letting it go: by dragging, by two clicks or by keys. The server decides what fits.
import { type Geometry, useDrawing } from "./geometry";
import { PORT_STANDOFF } from "./NodeView";
import { distance, least, nearestOn, OUTWARD, plus } from "./paths";
import { portKey, targetKey, useStore } from "./store";
import type { Point, Port, Refusal, Target } from "./types";

const PORT_REACH = 11;
const EDGE_REACH = 8;

interface Refusals {
  ports: [Port, string][];
  edges: [string, string][];
}

export function useWiring(geometry: Geometry) {
  const store = useStore();
  const { free } = useDrawing();
  const portsOf = (id: string) => geometry.nodes.get(id)?.ports.map(({ name }): Port => [id, name]) ?? [];
  const everyPort = () => [...geometry.nodes.keys()].flatMap(portsOf);
  const isFree = (port: Port) => free.some(([node, name]) => node === port[0] && name === port[1]);
  const fits = (port: Port) => !store.state.refusals?.has(portKey(port));

  function handleAt(port: Port): Point {
    const found = geometry.port(port);
    return found ? plus(found.at, OUTWARD[found.side], PORT_STANDOFF) : [Infinity, Infinity];
  }

  async function hold(port: Port): Promise<void> {
    store.set({ held: port, refusals: null, refused: null, aim: null });
    const reply = await store.send<Refusals>("editor.hold", { port });
    if (store.state.held !== port) return;
    if (!reply) return cancel();
    const entries = [...reply.ports, ...reply.edges].map(([place, reason]): [string, string] => [JSON.stringify(place), reason]);
    store.set({ refusals: new Map(entries) });
  }

  const cancel = () => store.set({ held: null, refusals: null, aim: null });

  async function release(target: Target | null): Promise<void> {
    const start = store.state.held;
    cancel();
    if (!start || !target || targetKey(target) === portKey(start)) return;
    const refusal = await store.send<Refusal | null>("editor.wire", { start, ...target, near: store.pointer });
    if (refusal) store.set({ refused: { ...refusal, start, target } });
  }

  /** A port; else the likeliest port of the node there; else an edge. */
  function targetAt(point: Point): Target | null {
    const away = (port: Port) => distance(handleAt(port), point);
    const under = [...geometry.nodes.values()].find(
      ({ x, y, width, height, shape }) => shape !== "frame" && Math.abs(point[0] - x) <= width / 2 + 2 && Math.abs(point[1] - y) <= height / 2 + 2,
    );
    const port = under
      ? least(portsOf(under.id), (candidate) => away(candidate) + (fits(candidate) ? 0 : 2000) + (isFree(candidate) ? 0 : 1000))
      : least(everyPort(), away, PORT_REACH);
    if (under && under.id === store.state.held?.[0]) return { port: store.state.held };
    if (port) return { port };
    const edge = least([...geometry.edges.values()], ({ points }) => distance(nearestOn(points, point), point), EDGE_REACH);
    return edge ? { edge: edge.id } : null;
  }

  function aimAt(target: Target | null): void {
    const { aim } = store.state;
    if ((aim && targetKey(aim)) !== (target && targetKey(target))) store.set({ aim: target });
  }

  /** Put the keyboard's cursor on a node, at an open port if it has one. */
  function aimAtNode(id: string): void {
    const port = portsOf(id).find(isFree) ?? portsOf(id)[0];
    store.pointer = null;
    if (port) aimAt({ port });
  }

  const aimedPort = () => (store.state.aim && "port" in store.state.aim ? store.state.aim.port : store.state.held);

  /** Move the cursor to the next port in a direction. */
  function steer([dx, dy]: Point): void {
    const from = aimedPort();
    if (!from) return;
    const effort = (port: Port) => {
      const [x, y] = plus(handleAt(port), handleAt(from), -1);
      const ahead = x * dx + y * dy;
      return ahead > 0 ? ahead + 2 * Math.abs(x * dy - y * dx) : Infinity;
    };
    const port = least(everyPort(), effort);
    if (port) aimAt({ port });
  }

  /** Go round the node's ports or, with a wire held, the ports that fit: open ones first, then the nearest. */
  function cycle(step: number): void {
    const [from, { held }] = [aimedPort(), store.state];
    if (!from) return;
    const rank = (port: Port) => distance(handleAt(port), handleAt(held ?? from)) + (isFree(port) ? 0 : 1e6);
    const ports = held ? everyPort().filter(fits).sort((a, b) => rank(a) - rank(b)) : portsOf(from[0]);
    const at = ports.findIndex((port) => portKey(port) === portKey(from));
    const port = ports.at((at < 0 ? Math.min(step, 0) : at + step) % ports.length);
    if (port) aimAt({ port });
  }

  function confirm(): void {
    const { held, aim } = store.state;
    if (held) void release(aim);
    else if (aim && "port" in aim) void hold(aim.port);
  }

  return { hold, cancel, release, targetAt, aimAt, aimAtNode, steer, cycle, confirm };
}

export type Wiring = ReturnType<typeof useWiring>;
