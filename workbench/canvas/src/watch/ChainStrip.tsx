// The canvas draws one step of a chain. This strip unrolls a few, and shows which one the message belongs to.
import { ArrowLeft, ArrowRight } from "lucide-react";
import { Fragment } from "react";
import type { Head } from "./player";
import type { Pass } from "./topics";

export function passAt({ script, step }: Head): (Pass & { at: number; title: string }) | null {
  const [pass, at] = [step ? script.hops[script.steps[step - 1][0]].pass : null, script.chainSteps[step]];
  return pass && at !== undefined ? { ...pass, at, title: pass.forward ? "Forward pass" : "Backward pass" } : null;
}

export function ChainStrip({ head }: { head: Head }) {
  const pass = passAt(head);
  if (!pass) return null;
  const { forward, copies, earlier, later, at, title } = pass;
  const Arrow = forward ? ArrowRight : ArrowLeft;
  const arrow = <Arrow size="1em" aria-hidden />;
  return (
    <div className="watch-chain" data-testid="chain" data-forward={forward}>
      <b>{title}</b>
      {earlier && <>…{arrow}</>}
      {copies.map((name, index) => (
        <Fragment key={index}>
          {index > 0 && arrow}
          <span aria-current={index === at ? "step" : undefined} data-passed={forward ? index < at : index > at} title={name}>{name}</span>
        </Fragment>
      ))}
      {later && <>{arrow}…</>}
    </div>
  );
}
