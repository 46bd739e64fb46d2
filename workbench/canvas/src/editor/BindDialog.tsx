// Choosing the columns and rows of an uploaded table for a clamp or an observation.
import { Upload } from "lucide-react";
import { type MouseEvent, useEffect, useRef, useState } from "react";
import { useEvent, useSend, useTopic, useUpload } from "../shell/bridge";
import { Button, chooseFile, Dialog, JobProgress, Segmented } from "../shell/ui";
import { Check, Row } from "./fields";
import { counted } from "./Overlays";
import type { Columns, Details, TableTopic } from "./types";

const FORMATS = ".csv,.tsv,.txt,.xlsx,.gz";
const ROLES = [
  { value: "copies", label: "copies on a plate" },
  { value: "vector", label: "one vector" },
] as const;

function ColumnChoice({ table, chosen, onChange }: { table: TableTopic; chosen: string[]; onChange: (names: string[]) => void }) {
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
        <Button key={name} className={numeric ? "" : "muted"} aria-pressed={chosen.includes(name)} onClick={(event) => toggle(event, index)}>{name}</Button>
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

export function BindDialog({ item, columns, onClose }: { item: Details; columns: Columns | null; onClose: () => void }) {
  const send = useSend();
  const upload = useUpload();
  const table = useTopic<TableTopic | null>("editor.table");
  const lastFilter = useTopic<Columns["where"]>("editor.filter");
  const [names, setNames] = useState(columns?.names ?? []);
  const [filter, setFilter] = useState(columns ? columns.where : (lastFilter ?? null));
  const [constant, setConstant] = useState(columns?.constant ?? false);
  const [role, setRole] = useState<"copies" | "vector">((columns ? item.plates.length === 1 : item.values?.inDotProduct) ? "vector" : "copies");
  const [rowPlate, setRowPlate] = useState((!item.values?.grid && item.plates.at(-1)) || "obs");
  const [columnPlate, setColumnPlate] = useState(item.plates.length === 2 ? item.plates[0] : "expert");

  const has = (name: string) => table?.columns.some((column) => column.name === name);
  const chosen = names.filter(has);
  const where = filter && has(filter[0]) ? filter : null;
  const asCopies = chosen.length > 1 && role === "copies";
  useEvent("editor.bound", onClose);
  const bind = () => send("editor.bind", { id: item.id, names: chosen, where, constant: constant && !asCopies, plates: asCopies ? [columnPlate, rowPlate] : [rowPlate] });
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
          <span className="muted" data-testid="table-summary">{table ? `${table.name}: ${counted(table.rows, "row")}` : "CSV, TSV or xlsx"}</span>
        </Row>
        <JobProgress job="editor.table" />
        {table && (
          <>
            {table.notes.map((note) => <p key={note} className="inspector-note">{note}</p>)}
            <Row label="Columns"><ColumnChoice table={table} chosen={chosen} onChange={setNames} /></Row>
            {chosen.length > 1 && (
              <Row label="They are">
                <Segmented label="The columns are" value={role} options={ROLES} onChange={setRole} />
                {asCopies && <input aria-label="Plate of the columns" value={columnPlate} onChange={({ target }) => setColumnPlate(target.value)} />}
              </Row>
            )}
            {chosen.length > 0 && !asCopies && <Row><Check label="Start each row with a constant 1" checked={constant} onChange={setConstant} /></Row>}
            <RowFilter table={table} where={where} onChange={setFilter} />
            <Row label="Row plate"><input aria-label="Plate of the rows" value={rowPlate} onChange={({ target }) => setRowPlate(target.value)} /></Row>
          </>
        )}
      </div>
    </Dialog>
  );
}
