// Choosing the columns and rows of an uploaded table for a clamp or an observation.
import { Upload } from "lucide-react";
import { type MouseEvent, useEffect, useRef, useState } from "react";
import { useEvent, useSend, useTopic, useUpload } from "../shell/bridge";
import { Button, chooseFile, Dialog, JobProgress, Segmented } from "../shell/ui";
import { Check, Row } from "./fields";
import { counted } from "./Overlays";
import type { Columns, Details, TableTopic, Values } from "./types";

const FORMATS = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.parquet,.gz";
const ROLES = [
  { value: "copies", label: "copies on a plate" },
  { value: "vector", label: "one vector" },
] as const;

function ColumnChoice({ table, chosen, anyKind, onChange }: { table: TableTopic; chosen: string[]; anyKind: boolean; onChange: (names: string[]) => void }) {
  const names = table.columns.map(({ name }) => name);
  const last = useRef<number | null>(null);
  function toggle(event: MouseEvent, index: number): void {
    const from = event.shiftKey ? (last.current ?? index) : index;
    const run = names.slice(Math.min(from, index), Math.max(from, index) + 1);
    last.current = index;
    onChange(chosen.includes(names[index]) ? chosen.filter((name) => !run.includes(name)) : [...new Set([...chosen, ...run])]);
  }
  return (
    <div className="columns" role="group" aria-label="Columns" title="Shift+click chooses a run of columns">
      {table.columns.map(({ name, numeric }, index) => (
        <Button key={name} className={numeric || anyKind ? "" : "muted"} aria-pressed={chosen.includes(name)} onClick={(event) => toggle(event, index)}>{name}</Button>
      ))}
    </div>
  );
}

function RowFilter({ table, where, onChange }: { table: TableTopic; where: Columns["where"]; onChange: (where: Columns["where"]) => void }) {
  const send = useSend();
  const [cells, setCells] = useState<string[]>([]);
  const column = where?.[0];
  useEffect(() => {
    if (column !== undefined) void send<string[]>("editor.cells", { column }).then((found) => setCells(found ?? []));
  }, [column, table, send]);
  return (
    <Row label="Rows">
      <select aria-label="Filter column" value={column ?? ""} onChange={({ target }) => onChange(target.value ? [target.value, ""] : null)}>
        <option value="">all of them</option>
        {table.columns.map(({ name }) => <option key={name} value={name}>where {name} is</option>)}
      </select>
      {where && <input aria-label="Filter value" list="table-cells" value={where[1]} placeholder={cells.slice(0, 3).join(", ")} onChange={({ target }) => onChange([where[0], target.value])} />}
      <datalist id="table-cells">{cells.map((cell) => <option key={cell} value={cell} />)}</datalist>
    </Row>
  );
}

export function BindDialog({ item, values, onClose }: { item: Details; values: Values; onClose: () => void }) {
  const { columns, takes } = values;
  const send = useSend();
  const upload = useUpload();
  const table = useTopic<TableTopic | null>("editor.table");
  const lastFilter = useTopic<Columns["where"]>("editor.filter");
  const [names, setNames] = useState(columns?.names ?? []);
  // Until it is set here, the filter follows the session's, which another table clears.
  const [givenFilter, setFilter] = useState(columns?.where);
  const filter = givenFilter === undefined ? lastFilter : givenFilter;
  const [constant, setConstant] = useState(columns?.constant ?? false);
  const [role, setRole] = useState<"copies" | "vector">((columns ? item.plates.length === 1 : values.inDotProduct) ? "vector" : "copies");
  const [rowPlate, setRowPlate] = useState((!values.grid && item.plates.at(-1)) || values.rowPlate);
  const [columnPlate, setColumnPlate] = useState(item.plates.length === 2 ? item.plates[0] : "expert");
  const [namedBy, setNamedBy] = useState<string | null>(null);
  const [asPeriods, setAsPeriods] = useState(true);

  const has = (name: string) => table?.columns.some((column) => column.name === name);
  const chosen = names.filter(has);
  const where = filter && has(filter[0]) ? filter : null;
  const picked = table?.columns.filter(({ name }) => chosen.includes(name)) ?? [];
  // Text is read as labels unless the ports want numbers. Then the reader can name the cell that is not one.
  const labels = takes === "groups" || takes === "states" || ((takes === "labels" || item.edge === null) && picked.length === 1 && !picked[0].numeric);
  const timed = takes === "groups" && picked.length > 0 && picked.every(({ time }) => time);
  const asCopies = chosen.length > 1 && role === "copies" && !labels;
  const times = table?.columns.filter(({ time }) => time) ?? [];
  const rowNames = namedBy !== null && (namedBy === "" || has(namedBy)) ? namedBy : times.length === 1 ? times[0].name : "";
  useEvent("editor.bound", onClose);
  const bind = () => send("editor.bind", { id: item.id, names: chosen, where, labels, periods: timed && asPeriods, row_names: rowNames || null, constant: constant && !asCopies, plates: asCopies ? [columnPlate, rowPlate] : [rowPlate] });
  const actions = (
    <>
      {table && columns && <Button title="Read the same columns from this table for everything that came from a table" onClick={() => send("editor.rebind")}>Refresh all data from it</Button>}
      <Button variant="primary" disabled={!chosen.length} onClick={bind}>Use {counted(chosen.length, "column")}</Button>
    </>
  );
  return (
    <Dialog title={`Values of ${item.name || `the ${item.title}`} from a table`} onClose={onClose} actions={actions}>
      <div className="inspector binding">
        <Row label="Table">
          <Button icon={Upload} variant={table ? "plain" : "primary"} onClick={() => chooseFile(FORMATS, (file) => upload("editor.table", file))}>Upload a table…</Button>
          <span className="muted" data-testid="table-summary">{table ? `${table.name}: ${counted(table.rows, "row")}` : "CSV, a spreadsheet or Parquet"}</span>
        </Row>
        <JobProgress job="editor.table" />
        {table && (
          <>
            {table.notes.map((note) => <p key={note} className="inspector-note">{note}</p>)}
            <Row label="Columns"><ColumnChoice table={table} chosen={chosen} anyKind={takes !== "numbers" && takes !== "matrix"} onChange={setNames} /></Row>
            {chosen.length > 1 && !labels && (
              <Row label="They are">
                <Segmented label="The columns are" value={role} options={ROLES} onChange={setRole} />
                {asCopies && <input aria-label="Plate of the columns" value={columnPlate} onChange={({ target }) => setColumnPlate(target.value)} />}
              </Row>
            )}
            {timed && <Row><Check label="One group for every period from the first to the last, in order" checked={asPeriods} onChange={setAsPeriods} /></Row>}
            {labels && !timed && <Row><span className="muted">{takes === "labels" ? "Its two labels are read as yes and no." : `Each ${chosen.length > 1 ? "combination of labels" : "label"} is a ${takes === "states" ? "state" : "group"}.`}</span></Row>}
            {chosen.length > 0 && !asCopies && !labels && takes !== "labels" && <Row><Check label="Start each row with a constant 1" checked={constant} onChange={setConstant} /></Row>}
            <RowFilter table={table} where={where} onChange={setFilter} />
            <Row label="Row plate"><input aria-label="Plate of the rows" value={rowPlate} onChange={({ target }) => setRowPlate(target.value)} /></Row>
            <Row label="Row names">
              <select aria-label="Names of the rows" value={rowNames} onChange={({ target }) => setNamedBy(target.value)}>
                <option value="">as they are</option>
                {table.columns.map(({ name }) => <option key={name} value={name}>from {name}</option>)}
              </select>
            </Row>
          </>
        )}
      </div>
    </Dialog>
  );
}
