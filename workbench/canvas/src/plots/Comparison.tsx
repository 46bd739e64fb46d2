import { Undo2 } from "lucide-react";
import { useRun } from "../results/RunStatus";
import { useJob, useSend, useTopic } from "../shell/bridge";
import { Button } from "../shell/ui";
import type { Compared } from "./topics";

const WAITING = ["…", "…", "…"];

/** The pinned model's figures beside the current one's. */
export function Comparison() {
  const energies = useTopic<Compared | null>("plots.energies");
  const scores = useTopic<Compared | null>("plots.scores");
  const scoring = useJob("plots.compare");
  const run = useRun();
  const send = useSend();
  const verdict = energies?.same ? "Now edit the graph or the formula, and the two are compared here." : `${energies?.verdict ?? ""} ${scores?.verdict ?? ""}`;
  return (
    <section className="comparison" aria-label="Comparison" aria-busy={!scores}>
      <table className="table">
        <thead>
          <tr>
            <th><Button variant="quiet" icon={Undo2} disabled={energies?.same && !run.stale} onClick={() => send("plots.restore")}>Return to the pinned model</Button></th>
            <th>Pinned</th>
            <th>Now</th>
            <th>Difference</th>
          </tr>
        </thead>
        <tbody>
          <Row label="Free energy" hint="lower is better" cells={energies?.cells} />
          <Row label="Held-out log score" hint="a row; higher is better" cells={scores?.cells} />
        </tbody>
      </table>
      <p>
        {!run.stale && verdict} <span className="muted">{scores?.method}</span>
        {scoring && <>Scoring… <Button variant="quiet" onClick={() => send("shell.cancel", { key: "plots.compare" })}>Cancel</Button></>}
      </p>
    </section>
  );
}

function Row({ label, hint, cells = WAITING }: { label: string; hint: string; cells?: string[] }) {
  return (
    <tr>
      <th scope="row">{label} <small className="muted">{hint}</small></th>
      {cells.map((cell, index) => <td key={index}>{cell || "–"}</td>)}
    </tr>
  );
}
