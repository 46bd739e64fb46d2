import { Play } from "lucide-react";
import { type FormEvent, useState } from "react";
import { useJob, useSend, useUpload } from "../shell/bridge";
import { Button, chooseFile, JobProgress } from "../shell/ui";
import { type Options, type Role, ROLES, type UploadedTable } from "./topics";

/** The columns' roles and the settings of a run. They stay in the page until Run is pressed. */
export function Setup({ table, options }: { table: UploadedTable; options: Options }) {
  const [roles, setRoles] = useState(table.columns.map((column) => column.role));
  const [model, setModel] = useState("auto");
  const [switches, setSwitches] = useState({ compare: true, paper: false, neural: false });
  const [horizon, setHorizon] = useState("1");
  const [typedPercent, setPercent] = useState<string | null>(null);
  const running = useJob("forecast");
  const send = useSend();
  const upload = useUpload();

  const series = !roles.includes("expert");
  const percent = typedPercent ?? String(Math.round(100 * options.test_fraction[series ? "series" : "experts"]));
  const run = (event: FormEvent) => {
    event.preventDefault();
    const steps = series ? Number(horizon) : 1;
    void send("forecast.run", { roles, model, ...switches, horizon: steps, test_fraction: Number(percent) / 100 });
  };
  const apply = () => chooseFile(".json", (file) => void upload("forecast.ensemble", file, { context: { roles } }));
  const toggle = (name: keyof typeof switches, label: string, title: string) => (
    <label className="forecast-switch" title={title}>
      <input type="checkbox" checked={switches[name]} onChange={(event) => setSwitches({ ...switches, [name]: event.target.checked })} />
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
              onChange={(event) => setRoles(roles.map((role, at) => (at === index ? (event.target.value as Role) : role)))}
            >
              {ROLES.map((role) => (
                <option key={role}>{role}</option>
              ))}
            </select>
          </label>
        ))}
      </div>
      <div className="forecast-settings">
        {series && (
          <>
            <p className="muted">No column is an expert, so forecasters are trained on the series itself.</p>
            <label>
              Horizon, in periods
              <input type="number" required min={1} value={horizon} onChange={(event) => setHorizon(event.target.value)} />
            </label>
            {options.neural && toggle("neural", "Add CNN, LSTM and VAE features", "Takes minutes")}
          </>
        )}
        {(series || !roles.includes("split")) && (
          <label>
            Test on the latest, %
            <input type="number" required min={0} max={90} value={percent} onChange={(event) => setPercent(event.target.value)} />
          </label>
        )}
        <label>
          Model
          <select aria-label="Model" value={model} onChange={(event) => setModel(event.target.value)}>
            {options.models.map((option) => (
              <option key={option.model} value={option.model}>{option.title}</option>
            ))}
          </select>
        </label>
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
