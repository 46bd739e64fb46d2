// One line on what the latest message is.
import { useShell } from "../shell/bridge";
import { formatNumber } from "../shell/format";
import { passAt } from "./ChainStrip";
import { lookOf, Mark } from "./Mark";
import { type Head, sweepsDone } from "./player";

export function Position({ head: { script, step } }: { head: Head }) {
  const sweep = step && sweepsDone(step - 1, script);
  const [from, to] = [script.sweepEnds[sweep - 1] ?? 0, script.sweepEnds[sweep] ?? script.steps.length];
  const energy = script.freeEnergy[sweepsDone(step, script) - 1];
  return (
    <span className="watch-position muted" data-testid="position" title={energy === undefined ? undefined : `Free energy ${formatNumber(energy, 8)}`}>
      sweep {sweep + 1} · {step - from}/{to - from}
    </span>
  );
}

function sentences(head: Head): [string, string] {
  const { script, step } = head;
  if (!script.steps.length) return ["Nothing here is unknown, so no message is sent.", ""];
  if (!step) return ["These are the beliefs that the engine starts from.", "No message has been sent yet."];
  if (step === script.steps.length) {
    const sweeps = `${script.sweepEnds.length} plain sweep${script.sweepEnds.length === 1 ? "" : "s"}`;
    return script.converged
      ? [`Converged after ${sweeps}.`, "The beliefs no longer move."]
      : [`The recording ends after ${sweeps}, short of convergence.`, "Stop watching to see the end of the run."];
  }
  const [hop, detail] = script.steps[step - 1];
  const { caption, family } = script.hops[hop];
  const updated = script.beliefs.filter(({ history }) => history.some(([since]) => since === step));
  const outcome = updated.length ? ` That updates ${updated.map(({ label }) => `q(${label})`).join(" and ")}.` : "";
  const pass = passAt(head);
  return [`${pass ? `${pass.copies[pass.at]}: ` : ""}${caption}.${outcome}`, `${lookOf(family).name}: ${detail}`];
}

export function Caption({ head, playing }: { head: Head | null; playing: boolean }) {
  const { proper } = useShell();
  const idle = proper ? "Play or step to watch the messages in the order that the engine sends them." : "Messages flow once the graph is proper.";
  const [main, aside] = head ? sentences(head) : ["", idle];
  const hop = head?.step ? head.script.hops[head.script.steps[head.step - 1][0]] : null;
  return (
    <p className="watch-caption" data-testid="caption" title={`${main} ${aside}`} aria-live={playing ? "off" : "polite"}>
      {hop && <Mark family={hop.family} />}
      {main} <span className="muted">{aside}</span>
    </p>
  );
}
