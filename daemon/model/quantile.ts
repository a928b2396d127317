/** The least of the values that at least this share of them do not exceed. NaN if there are none. */
export function quantile(values: readonly number[], share: number): number {
  return new Float64Array(values).sort()[Math.max(0, Math.ceil(share * values.length) - 1)] ?? NaN;
}
