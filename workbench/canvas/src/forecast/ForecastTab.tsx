export function ForecastTab() {
  return null;
}
