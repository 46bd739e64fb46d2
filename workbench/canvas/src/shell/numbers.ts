// A single number, as people type it.

/** Its message is for the visitor. */
export class NotANumber extends Error {}

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d*)?$/;
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** A comma separates thousands or decimals, whichever alone makes sense. */
export function readNumber(typed: string): number {
  const text = typed.trim().replaceAll("−", "-");
  const [whole, decimal] = [text.replace(/[,\s']/g, ""), text.replace(",", ".")];
  if (AMBIGUOUS.test(text)) throw new NotANumber(`“${text}” could be ${whole} or ${Number(decimal)}. Type the one that you mean.`);
  const number = GROUPED.test(text) ? Number(whole) : PLAIN.test(decimal) ? Number(decimal) : NaN;
  if (!Number.isFinite(number)) throw new NotANumber(`“${text.slice(0, 40)}” is not a number. Write numbers like -1.5 or 2e-3.`);
  return number;
}
