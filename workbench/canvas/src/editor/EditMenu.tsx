export function EditMenu() {
  return null;
}
