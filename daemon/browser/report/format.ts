/** Such as 4:05, or 1:04:05.3. */
export function clockOf(seconds: number, decimals = 0): string {
  const ms = Math.round(Math.abs(seconds) * 10 ** decimals) * 10 ** (3 - decimals);
  const hours = Math.floor(ms / 3_600_000);
  const rest = new Date(ms).toISOString().slice(14, decimals > 0 ? 20 + decimals : 19);
  return (
    (seconds < 0 && ms > 0 ? '−' : '') + (hours > 0 ? `${hours}:${rest}` : rest.replace(/^0/, ''))
  );
}

/** Neither end is reached by rounding: 100% means all. */
export function percentOf(part: number, whole: number): string | undefined {
  if (whole === 0) return undefined;
  if (part === 0 || part === whole) return `${(100 * part) / whole}%`;
  return `${Math.min(99.9, Math.max(0.1, (100 * part) / whole)).toFixed(1)}%`;
}
