import { Play } from "lucide-react";
import { type FormEvent, useEffect, useState } from "react";
import { useJob, useSend, useUpload } from "../shell/bridge";
import { Button, chooseFile, JobProgress } from "../shell/ui";
import { noteRun, remember } from "./memory";
import { type Options, type Role, ROLES, type UploadedTable } from "./topics";

const FIRST_FORM = { model: "auto", compare: true, paper: false, neural: false, horizon: "1", delay: "", percent: null as string | null, missing: [] as number[] };
type Form = typeof FIRST_FORM & { roles: Role[] };

/** The columns' roles and the settings of a run. They stay in the page until Run is pressed. */
export function Setup({ table, options, restored }: { table: UploadedTable; options: Options; restored: object | undefined }) {
  const [form, setForm] = useState<Form>({ ...FIRST_FORM, roles: table.columns.map((column) => column.role), ...restored });
  useEffect(() => remember({ form }), [form]);
  const change = (changes: Partial<Form>) => setForm({ ...form, ...changes });
  const { roles, model, compare, paper, neural, horizon, delay, missing } = form;
  const running = useJob("forecast");
  const send = useSend();
  const upload = useUpload();

  const series = !roles.includes("expert");
  const percent = form.percent ?? String(Math.round(100 * options.test_fraction[series ? "series" : "experts"]));
  const run = (event: FormEvent) => {
    event.preventDefault();
    const numbers = { horizon: series ? Number(horizon) : 1, delay: delay ? Number(delay) : null, test_fraction: Number(percent) / 100 };
    const settings = { roles, model, compare, paper, neural, missing, ...numbers };
    noteRun(settings);
    void send("forecast.run", settings);
  };
  const apply = () =>
    chooseFile(".json", (file) => {
      noteRun({ roles, missing }, file);
      void upload("forecast.ensemble", file, { context: { roles, missing } });
    });
  const toggle = (name: "compare" | "paper" | "neural", label: string, title: string) => (
    <label className="forecast-switch" title={title}>
      <input type="checkbox" checked={form[name]} onChange={(event) => change({ [name]: event.target.checked })} />
      {label}
    </label>
  );
  return (
    <form onSubmit={run}>
      <header>
        <h2 title={table.name}>{table.name}</h2>
        <span className="muted">
          {table.rows.toLocaleString("en")} rows, {table.columns.length} columns
        </span>
        {table.sheets.length > 1 && (
          <label className="forecast-sheet">
            Sheet
            <select aria-label="Sheet" value={table.sheet ?? ""} onChange={(event) => void send("forecast.sheet", { name: event.target.value })}>
              {table.sheets.map((sheet) => (
                <option key={sheet} value={sheet}>{sheet}</option>
              ))}
            </select>
          </label>
        )}
        {table.notes.map((note) => (
          <p key={note} className="forecast-note">{note}</p>
        ))}
      </header>
      <div className="forecast-columns">
        {table.columns.map((column, index) => (
          <label key={index} data-role={roles[index]}>
            <span title={column.name}>{column.name}</span>
            <small className="muted" title={column.sample}>{column.sample}</small>
            <select
              aria-label={`Role of ${column.name}`}
              value={roles[index]}
              onChange={(event) => change({ roles: roles.map((role, at) => (at === index ? (event.target.value as Role) : role)) })}
            >
              {ROLES.map((role) => (
                <option key={role}>{role}</option>
              ))}
            </select>
          </label>
        ))}
      </div>
      <div className="forecast-settings">
        {table.columns.map(
          ({ name, code }, index) =>
            code && (
              <label key={index} className="forecast-switch" title="It repeats, far from the column's other values">
                <input
                  type="checkbox"
                  checked={missing.includes(index)}
                  onChange={(event) => change({ missing: event.target.checked ? [...missing, index] : missing.filter((at) => at !== index) })}
                />
                {code} is missing in {name}
              </label>
            ),
        )}
        {series && (
          <>
            <p className="muted">No column is an expert, so forecasters are trained on the series itself.</p>
            <label>
              Horizon, in periods
              <input type="number" required min={1} value={horizon} onChange={(event) => change({ horizon: event.target.value })} />
            </label>
            {options.neural && toggle("neural", "Add CNN, LSTM and VAE features", "Takes minutes")}
          </>
        )}
        {(series || !roles.includes("split")) && (
          <label>
            Test on the latest, %
            <input type="number" required min={0} max={90} value={percent} onChange={(event) => change({ percent: event.target.value })} />
          </label>
        )}
        <label>
          Model
          <select aria-label="Model" value={model} onChange={(event) => change({ model: event.target.value })}>
            {options.models.map((option) => (
              <option key={option.model} value={option.model}>{option.title}</option>
            ))}
          </select>
        </label>
        {(compare || model === "drifting") && (
          <label title="Drifting forecasts each row from the truths that are at least this many rows old">
            Drifting's delay, in rows
            <input type="number" min={1} placeholder={series ? horizon : "auto"} value={delay} onChange={(event) => change({ delay: event.target.value })} />
          </label>
        )}
        {toggle("compare", "Compare with all other models", "Fits every model on the same rows")}
        {toggle("paper", "The paper's settings", "The paper's five models stop after 5 iterations of its link rule")}
      </div>
      <footer>
        {running ? (
          <JobProgress job="forecast" />
        ) : (
          <>
            <Button type="submit" variant="primary" icon={Play}>Run</Button>
            <Button title="Forecast this table with an ensemble that you saved" onClick={apply}>Apply a saved one…</Button>
          </>
        )}
      </footer>
    </form>
  );
}
