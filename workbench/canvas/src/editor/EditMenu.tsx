import { Fragment, useEffect, useLayoutEffect, useRef } from "react";
import { Menu, MenuItem, MenuSeparator } from "../shell/ui";
import { type Commands, shortcut, useCommands } from "./commands";
import type { Point } from "./types";

const GROUPS: (keyof Commands)[][] = [
  ["undo", "redo"],
  ["cut", "copy", "paste", "duplicate", "remove", "selectAll"],
  ["rotate", "mirror"],
  ["makeWord", "toggleWord", "dissolve"],
  ["addNote", "closePorts", "tidy", "fit", "help"],
];

function Items({ onlyEnabled = false }: { onlyEnabled?: boolean }) {
  const commands = useCommands();
  const groups = GROUPS.map((names) => names.map((name) => commands[name]).filter((command) => command.enabled || !onlyEnabled));
  return groups.filter((group) => group.length).map((group, index) => (
    <Fragment key={index}>
      {index > 0 && <MenuSeparator />}
      {group.map(({ label, icon, keys, run, enabled }) => (
        <MenuItem key={label} icon={icon} hint={shortcut(keys[0])} disabled={!enabled} onSelect={() => run()}>{label}</MenuItem>
      ))}
    </Fragment>
  ));
}

export const EditMenu = () => <Menu label="Edit"><Items /></Menu>;

export function ContextMenu({ at: [x, y], onClose }: { at: Point; onClose: () => void }) {
  const menu = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (menu.current) menu.current.style.top = `${Math.max(4, Math.min(y, innerHeight - menu.current.offsetHeight - 4))}px`;
  });
  useEffect(() => {
    const close = (event: Event) => event.composedPath().includes(menu.current as EventTarget) || onClose();
    const listening = new AbortController();
    for (const type of ["pointerdown", "keydown", "wheel"]) document.addEventListener(type, close, { capture: true, signal: listening.signal });
    return () => listening.abort();
  }, [onClose]);
  return (
    <div className="menu context-menu">
      <div ref={menu} role="menu" aria-label="Edit" style={{ left: x }} onClick={onClose}><Items onlyEnabled /></div>
    </div>
  );
}
