export const NO_VALUE = '–';

const BYTE_UNITS: readonly string[] = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const THREE_DIGITS = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en');
}

export function formatCompact(value: number): string {
  return COMPACT.format(value);
}

export function formatBytes(byteCount: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(byteCount, 1)) / 10), BYTE_UNITS.length - 1);
  return `${THREE_DIGITS.format(byteCount / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

export function formatDuration(durationMs: number): string {
  if (durationMs >= 1000) return `${THREE_DIGITS.format(durationMs / 1000)} s`;
  if (durationMs >= 1) return `${THREE_DIGITS.format(durationMs)} ms`;
  return `${Math.round(durationMs * 1000)} µs`;
}

export function formatFactor(factor: number): string {
  return `${factor.toFixed(2)}×`;
}

export function formatShare(share: number): string {
  return `${Math.round(share * 100)}%`;
}

export function formatAge(seconds: number): string {
  return seconds === 0 ? 'now' : `−${THREE_DIGITS.format(Math.abs(seconds))} s`;
}
