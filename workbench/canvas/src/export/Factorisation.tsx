export function Factorisation() {
  return null;
}
