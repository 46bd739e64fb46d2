// How a feature's components talk to its Python half.
import {
  createContext,
  type ReactNode,
  useCallback,
  useContext,
  useEffect,
  useRef,
  useState,
  useSyncExternalStore,
} from "react";
import { Channel } from "./channel";

/** What we use of the object that Panel hands to a component. */
export interface PanelModel {
  send_msg(text: string): void;
  on(event: "msg:custom", listener: (text: string) => void): void;
  off(event: "msg:custom", listener: (text: string) => void): void;
  get_child(name: string): ReactNode;
}

export interface ShellState {
  title: string;
  undo: string | null;
  redo: string | null;
  proper: boolean;
  presenting: boolean;
  embedded: boolean;
  tab: "graph" | "forecast";
  theme: "light" | "dark";
}

export interface Job {
  text: string;
  fraction: number | null;
}

const Bridge = createContext<{ channel: Channel; model: PanelModel } | null>(null);

/** Shows its children once the session has sent its topics. */
export function BridgeProvider({ model, children }: { model: PanelModel; children: ReactNode }) {
  const [bridge] = useState(() => ({ model, channel: new Channel((text) => model.send_msg(text)) }));
  const [connected, setConnected] = useState(false);
  useEffect(() => {
    const { channel, model } = bridge;
    model.on("msg:custom", channel.receive);
    void channel.send("shell.hello").then(() => setConnected(true));
    return () => model.off("msg:custom", channel.receive);
  }, [bridge]);
  return <Bridge.Provider value={bridge}>{connected && children}</Bridge.Provider>;
}

function useBridge() {
  const bridge = useContext(Bridge);
  if (!bridge) throw new Error("The bridge's hooks work only inside <BridgeProvider>.");
  return bridge;
}

/** The latest value of `session.publish(topic, …)`; undefined until there is one. */
export function useTopic<T>(topic: string): T | undefined {
  const { channel } = useBridge();
  const subscribe = useCallback((changed: () => void) => channel.listen(topic, changed), [channel, topic]);
  return useSyncExternalStore(subscribe, () => channel.latest(topic) as T | undefined);
}

/** Calls `listener` for each `session.emit(event, …)`. */
export function useEvent<T>(event: string, listener: (value: T) => void): void {
  const { channel } = useBridge();
  const current = useRef(listener);
  current.current = listener;
  useEffect(() => channel.listen(event, (value) => current.current(value as T)), [channel, event]);
}

export const useSend = () => useBridge().channel.send;
export const useUpload = () => useBridge().channel.upload;
export const useNotify = () => useBridge().channel.notify;
export const useShell = () => useTopic<ShellState>("shell") as ShellState;

/** The progress of `session.background(key, …)`; undefined while it is not running. */
export const useJob = (key: string): Job | undefined => useTopic<Record<string, Job>>("shell.jobs")?.[key];

/** The Panel or Bokeh object of `session.show(name, …)`. It fills its parent, which needs a height. */
export function Slot({ name }: { name: string }) {
  const { model } = useBridge();
  const child = useTopic<Record<string, string>>("shell.slots")?.[name];
  return (
    <div className="slot" data-slot={name} key={child}>
      {child && model.get_child(child)}
    </div>
  );
}
