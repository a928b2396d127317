export interface Estimate {
  readonly mean: number;
  /** Half the 95% confidence interval. NaN with fewer than two samples. */
  readonly margin: number;
  readonly samples: number;
}

/** Student's t at 0.975, for 1 to 10 degrees of freedom. */
const T_975 = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];

/** Values that are not finite are left out. */
export function estimate(values: readonly number[]): Estimate {
  const known = values.filter(Number.isFinite);
  const samples = known.length;
  const mean = known.reduce((sum, value) => sum + value, 0) / samples;
  const freedom = samples - 1;
  const variance = known.reduce((sum, value) => sum + (value - mean) ** 2, 0) / freedom;
  // Beyond the table, the Cornish-Fisher series is good to three decimals.
  const t =
    T_975[freedom - 1] ?? 1.96 + 2.372 / freedom + 2.823 / freedom ** 2 + 2.556 / freedom ** 3;
  return { mean, margin: samples > 1 ? t * Math.sqrt(variance / samples) : NaN, samples };
}

/** The ratio of two means over paired samples. Its interval is by the delta method. */
export function estimateRatio(pairs: readonly (readonly [number, number])[]): Estimate {
  const known = pairs.filter((pair) => pair.every(Number.isFinite));
  const below = estimate(known.map(([, b]) => b)).mean;
  const mean = estimate(known.map(([a]) => a)).mean / below;
  return { ...estimate(known.map(([a, b]) => (a - mean * b) / below)), mean };
}
