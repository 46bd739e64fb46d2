import { Fragment, memo, useState } from "react";
import { useEvent, useTopic } from "../shell/bridge";
import { Button, Dialog } from "../shell/ui";
import { BindDialog } from "./BindDialog";
import { shortcut, useCommands } from "./commands";
import { useEditor, useStore } from "./store";
import type { Inspection } from "./types";
import { useView } from "./view";

type Rows = [what: string, keys: string][];

const MOUSE: Rows = [
  ["Wire two ports", "Drag, or click both"],
  ["Splice a node in", "Drop it on an edge"],
  ["Reshape an edge", "Drag a segment"],
  ["Select a region", "Drag on the canvas"],
  ["Add to the selection", "Shift+click"],
  ["Move without snapping", "Alt+drag"],
  ["Pan", "Scroll, or Space+drag"],
  ["Zoom", "Mod+scroll, or pinch"],
  ["Open a word, edit a note", "Double-click"],
];
const KEYBOARD: Rows = [
  ["Place a palette item", "1 to 9"],
  ["Next, previous node", "N, Shift+N"],
  ["Next, previous edge", "E, Shift+E"],
  ["Move the selection", "Arrows"],
  ["Edit it in the inspector", "Enter"],
  ["Start a wire at it", "W"],
  ["Choose a port", "Tab, or arrows"],
  ["Take the wire, join it", "Enter"],
  ["Let go, or leave a field", "Esc"],
];
const FILES: Rows = [
  ["Download the document", "Mod+S"],
  ["Open a document", "Mod+O"],
];
const PLAYER: Rows = [
  ["Play or pause", "P"],
  ["Back, forward a message", ", ."],
  ["Back, forward a sweep", "[ ]"],
  ["Beliefs on the edges", "B"],
];

const Sheet = ({ title, rows }: { title: string; rows: Rows }) => (
  <section>
    <h3>{title}</h3>
    <dl>
      {rows.map(([what, keys]) => <Fragment key={what}><dt>{what}</dt><dd><kbd>{shortcut(keys)}</kbd></dd></Fragment>)}
    </dl>
  </section>
);

function Help({ onClose }: { onClose: () => void }) {
  const commands: Rows = Object.values(useCommands()).map(({ label, keys }) => [label, keys[0]]);
  return (
    <Dialog title="Keyboard shortcuts" onClose={onClose}>
      <div className="help-sheet">
        <Sheet title="Commands" rows={[...commands, ...FILES]} />
        <div>
          <Sheet title="Building by keyboard" rows={KEYBOARD} />
          <Sheet title="Mouse" rows={MOUSE} />
          <Sheet title="Watching" rows={PLAYER} />
        </div>
      </div>
    </Dialog>
  );
}

function NameWord({ onClose }: { onClose: () => void }) {
  const { send } = useStore();
  const [name, setName] = useState("");
  const make = async () => name.trim() && (await send("editor.make_word", { name })) !== undefined && onClose();
  return (
    <Dialog title="Make a word" onClose={onClose} actions={<Button variant="primary" disabled={!name.trim()} onClick={make}>Make the word</Button>}>
      <p className="muted">The selection becomes one node and joins the palette. Its open edges are its ports.</p>
      <label className="field">
        <span>Name</span>
        <input value={name} onChange={(event) => setName(event.target.value)} onKeyDown={(event) => event.key === "Enter" && make()} />
      </label>
    </Dialog>
  );
}

export const Dialogs = memo(() => {
  const store = useStore();
  const view = useView();
  const dialog = useEditor((state) => state.dialog);
  const close = () => {
    store.set({ dialog: null });
    requestAnimationFrame(view.focus);
  };
  const item = useTopic<Inspection>("editor.inspection")?.item;
  useEvent("editor.choose_columns", () => store.set({ dialog: "columns" }));
  if (dialog === "columns") return item?.values && <BindDialog key={item.id} item={item} values={item.values} onClose={close} />;
  return dialog && (dialog === "help" ? <Help onClose={close} /> : <NameWord onClose={close} />);
});
