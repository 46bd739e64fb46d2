export function FreeEnergy() {
  return null;
}
