import { CircleAlert, Plug, TriangleAlert } from "lucide-react";
import { useSend, useTopic } from "../shell/bridge";
import { Button } from "../shell/ui";
import "./panels.css";
import { useStore } from "./store";
import type { Problem, Verdict } from "./types";
import { useView } from "./view";

export function useShowProblem(): (problem: Problem) => void {
  const store = useStore();
  const view = useView();
  return ({ places }) => {
    void store.select(places);
    view.show(places);
  };
}

export function Problems() {
  const verdict = useTopic<Verdict>("editor.verdict");
  const send = useSend();
  const show = useShowProblem();
  if (!verdict?.problems.length) return null;
  const { problems, errors, warnings, openPorts } = verdict;
  return (
    <section className="problems" aria-label="Problems">
      <header>
        <h2>{errors ? "Problems" : "Warnings"}</h2>
        {openPorts > 0 && <Button icon={Plug} title="With clamps, priors and read-outs (C)" onClick={() => send("editor.close_ports")}>Close open ports</Button>}
      </header>
      <ul>
        {problems.map((problem, index) => (
          <li key={index} data-severity={problem.severity} data-testid="problem">
            <button type="button" title="Show where" onClick={() => show(problem)}>
              {problem.severity === "error" ? <CircleAlert size="1.1em" aria-label="Error" /> : <TriangleAlert size="1.1em" aria-label="Warning" />}
              <span>{problem.message}</span>
            </button>
            {problem.fix && <Button onClick={() => send("editor.fix", { index, message: problem.message })}>{problem.fix}</Button>}
          </li>
        ))}
      </ul>
      {errors + warnings > problems.length && <p className="empty">and {errors + warnings - problems.length} more</p>}
    </section>
  );
}
