// A table's numbers: a column for each state of its last category, and a row for each case of the others.
import { type ClipboardEvent, type KeyboardEvent, useState } from "react";
import { useSend } from "../shell/bridge";
import { Button } from "../shell/ui";
import { Row, TextInput } from "./fields";
import { counted } from "./Overlays";
import type { TableNumbers } from "./types";

const PAGE = 64;
const STEPS: Record<string, number> = { ArrowUp: -1, ArrowDown: 1, Enter: 1 };

const short = (number: number) => String(Number(number.toPrecision(6)));

function caseOf(row: number, parents: TableNumbers["axes"]): string[] {
  const states: string[] = [];
  for (const parent of [...parents].reverse()) {
    states.unshift(parent.states[row % parent.states.length]);
    row = Math.floor(row / parent.states.length);
  }
  return states;
}

export function TableGrid({ id, table: { axes, rows, wrong } }: { id: string; table: TableNumbers }) {
  const send = useSend();
  const [asked, setFirst] = useState(0);
  if (!rows) return <p className="inspector-note">This table is too large to edit here. Change it in Python.</p>;
  const [parents, across] = [axes.slice(0, -1), axes[axes.length - 1]];
  const first = asked < rows.length ? asked : 0;
  const faulty = new Set(wrong);

  function onKeyDown(event: KeyboardEvent<HTMLElement>, row: number, column: number): void {
    if (!(event.key in STEPS) || !rows) return;
    event.preventDefault();
    const [next, grid] = [row + STEPS[event.key], event.currentTarget.closest("table")];
    if (next < 0 || next >= rows.length) return;
    const focus = () => grid?.querySelector<HTMLInputElement>(`[data-cell="${next} ${column}"] input`)?.focus();
    if (next >= first && next < first + PAGE) return focus();
    (event.target as HTMLElement).blur();
    setFirst(next - (next % PAGE));
    requestAnimationFrame(focus);
  }

  function onPaste(event: ClipboardEvent, row: number, column: number): void {
    const text = event.clipboardData.getData("text").trim();
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    void send("editor.set_cells", { id, row, column, text });
  }

  return (
    <>
      <div className="table-grid" data-testid="table-grid" onFocus={({ target }) => target instanceof HTMLInputElement && target.select()}>
        <table>
          <thead>
            <tr>
              {parents.map(({ name }, index) => <th key={index} className="axis" rowSpan={2} title={name}>{name}</th>)}
              <th className="axis" colSpan={across.states.length}>{across.name}</th>
            </tr>
            <tr>{across.states.map((state) => <th key={state} scope="col" title={state}>{state}</th>)}</tr>
          </thead>
          <tbody>
            {rows.slice(first, first + PAGE).map((numbers, offset) => {
              const row = first + offset;
              const given = caseOf(row, parents);
              return (
                <tr key={row} className={faulty.has(row) ? "wrong" : ""}>
                  {given.map((state, index) => <th key={index} scope="row" title={`${parents[index].name} is ${state}`}>{state}</th>)}
                  {numbers.map((number, column) => (
                    <td key={column} data-cell={`${row} ${column}`} onKeyDown={(event) => onKeyDown(event, row, column)} onPaste={(event) => onPaste(event, row, column)}>
                      <TextInput
                        label={across.states[column] + (given.length ? ` given ${given.join(", ")}` : "")}
                        value={number === null ? "" : short(number)}
                        onCommit={(text) => send("editor.set_cells", { id, row, column, text })}
                      />
                    </td>
                  ))}
                  {faulty.has(row) && <td className="total">= {short(numbers.reduce((total, number) => total + number, 0))}</td>}
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
      {rows.length > PAGE && (
        <Row label="Rows">
          <Button disabled={!first} onClick={() => setFirst(first - PAGE)}>Earlier</Button>
          <span className="muted">{first + 1} to {Math.min(first + PAGE, rows.length)} of {rows.length}</span>
          <Button disabled={first + PAGE >= rows.length} onClick={() => setFirst(first + PAGE)}>Later</Button>
        </Row>
      )}
      {wrong.length > 0 && (
        <Row>
          <Button title="Divide each of these rows by its total" onClick={() => send("editor.normalise", { id })}>Scale {counted(wrong.length, "row")} to 1</Button>
          {rows.length > PAGE && <Button onClick={() => setFirst(wrong[0] - (wrong[0] % PAGE))}>Show the first</Button>}
        </Row>
      )}
    </>
  );
}
