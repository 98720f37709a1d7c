// Math.pow, Math.exp and Math.log may differ in their last bit between Node versions and processors, and one
// different key sends a run down another path. These use only operations that IEEE 754 defines exactly.

export function log(value: number): number {
  if (!(value > 0 && Number.isFinite(value))) throw new RangeError(`${value} has no finite logarithm`);
  let mantissa = value;
  let exponent = 0;
  for (; mantissa > Math.SQRT2; exponent++) mantissa /= 2;
  for (; mantissa < Math.SQRT1_2; exponent--) mantissa *= 2;
  const ratio = (mantissa - 1) / (mantissa + 1);
  let series = 0;
  for (let odd = 23; odd >= 1; odd -= 2) series = series * ratio * ratio + 1 / odd;
  return exponent * Math.LN2 + 2 * ratio * series;
}

export function exp(value: number): number {
  let exponent = Math.round(value / Math.LN2);
  const rest = value - exponent * Math.LN2;
  let result = 1;
  for (let term = 15; term >= 1; term--) result = 1 + (result * rest) / term;
  for (; exponent > 0; exponent--) result *= 2;
  for (; exponent < 0; exponent++) result /= 2;
  return result;
}

export function pow(base: number, exponent: number): number {
  return base === 0 ? 0 : exp(exponent * log(base));
}
