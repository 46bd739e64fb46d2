// What floats on the canvas's edges: the verdict, the tools and the hints.
import { CircleAlert, CircleCheck, X } from "lucide-react";
import { memo } from "react";
import { useShell, useTopic } from "../shell/bridge";
import { Button, IconButton, JobProgress } from "../shell/ui";
import { type Command, shortcut, useCommands } from "./commands";
import { snap } from "./paths";
import { useShowProblem } from "./Problems";
import { targetKey, useEditor, useSelection, useStore } from "./store";
import type { Verdict } from "./types";
import { useView } from "./view";

export const counted = (count: number, noun: string) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function Tool({ command, id, pressed, text }: { command: Command; id?: string; pressed?: boolean; text?: boolean }) {
  const { label, icon, keys, run, enabled } = command;
  const shared = { icon, title: `${label} (${shortcut(keys[0])})`, disabled: !enabled, onClick: () => run(), "aria-pressed": pressed, "data-testid": id };
  return text ? <Button variant="quiet" {...shared}>{label}</Button> : <IconButton label={label} {...shared} />;
}

export const VerdictBadge = memo(() => {
  const { proper, errors, warnings, problems } = useTopic<Verdict>("editor.verdict") as Verdict;
  const show = useShowProblem();
  const Icon = proper ? CircleCheck : CircleAlert;
  return (
    <button
      type="button"
      className="verdict"
      data-testid="verdict"
      data-proper={proper}
      aria-live="polite"
      title={problems[0]?.message ?? "Every message of this graph has a closed form."}
      onClick={() => problems[0] && show(problems[0])}
    >
      <Icon size="1.15em" aria-hidden />
      {proper ? `Proper${warnings ? `, ${counted(warnings, "warning")}` : ""}` : `Not proper: ${counted(errors, "problem")}`}
    </button>
  );
});

export const Tools = memo(() => {
  const store = useStore();
  const view = useView();
  const commands = useCommands();
  const hand = useEditor((state) => state.hand);
  const { presenting } = useShell();
  return (
    <div className="canvas-bar canvas-tools" role="toolbar" aria-label="Canvas">
      <JobProgress job="editor.layout" />
      {!presenting && (
        <>
          <Tool command={commands.tidy} id="tidy" text />
          <Tool command={{ ...commands.addNote, run: () => store.set({ writing: { at: snap(view.corner()) } }) }} id="add-note" />
          <hr />
          <Tool command={commands.pointer} pressed={!hand} />
          <Tool command={commands.hand} pressed={hand} />
          <hr />
        </>
      )}
      <Tool command={commands.zoomOut} />
      <Tool command={commands.zoomIn} />
      <Tool command={commands.fit} id="fit-view" />
      {!presenting && <Tool command={commands.help} />}
    </div>
  );
});

export const SelectionTools = memo(() => {
  const { rotate, mirror, duplicate, makeWord, toggleWord, dissolve, remove } = useCommands();
  if (!useSelection().length) return null;
  return (
    <div className="canvas-bar selection-tools" role="toolbar" aria-label="Selection">
      {[rotate, mirror, duplicate, makeWord, toggleWord, dissolve, remove].map((command) => command.enabled && <Tool key={command.keys[0]} command={command} />)}
    </div>
  );
});

export const WiringHint = memo(() => {
  const store = useStore();
  const { held, aim, refusals, refused } = useEditor((state) => (state.held || state.aim || state.refused ? state : null)) ?? {};
  if (refused) {
    const dismiss = () => store.set({ refused: null });
    const link = () => (dismiss(), store.send("editor.wire", { start: refused.start, ...refused.target, link: true }));
    return (
      <div className="canvas-hint refused" role="alert" data-testid="refusal">
        <span>{refused.reason}</span>
        {refused.linkable && <Button variant="primary" onClick={link}>Join through an exp link</Button>}
        <IconButton icon={X} label="Dismiss" onClick={dismiss} />
      </div>
    );
  }
  if (!held && !aim) return null;
  const reason = aim && held && targetKey(aim) !== targetKey({ port: held }) ? refusals?.get(targetKey(aim)) : undefined;
  const advice = held ? "Join it to a lit port or to an edge. Esc lets go." : "Tab or the arrows choose a port. Enter takes its wire.";
  return <div className={`canvas-hint ${reason ? "refused" : ""}`} role="status" data-testid="wiring-hint">{reason ?? advice}</div>;
});

export const EmptyCanvas = () => (
  <div className="beginning" data-testid="beginning">
    <h2>Draw a factor graph</h2>
    <ol>
      <li>Drag a letter in from the palette on the left, or click it.</li>
      <li>Drag from one port to another to wire them.</li>
      <li>End the other ports with clamps or observations, or press <kbd>C</kbd> to close them all.</li>
    </ol>
    <p>It runs as soon as it is proper. For a guided start, open <b>Lessons</b>; press <kbd>?</kbd> for the shortcuts.</p>
  </div>
);
