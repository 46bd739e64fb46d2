export function EdgeBelief(_: { edge: string }) {
  return null;
}
