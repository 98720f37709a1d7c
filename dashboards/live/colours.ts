import type { KeyEntry } from './dom.ts';

export const FREE_BLOCK = -1;
const SHARED_GC_BLOCK = -2;

// Mid tones, which read on both backgrounds. Under `dsm`, 2 to 4 and 5 to 7 each run from cold to hot.
const STREAM_COLOURS: readonly string[] = [
  '#8490a3',
  '#9467e0',
  '#2f7de1',
  '#f2b01e',
  '#e8590c',
  '#14b3b0',
  '#7fb92e',
  '#e5499a',
];
const SHARED_GC_COLOUR = '#9c7552';
const SHADOW_COLOURS: readonly string[] = [
  '#8490a3',
  '#d99a13',
  '#14a39f',
  '#e5499a',
  '#9467e0',
  '#7fb92e',
  '#e8590c',
];
const GOLDEN_ANGLE = 137.5;

export function streamColour(stream: number): string {
  if (stream === SHARED_GC_BLOCK) return SHARED_GC_COLOUR;
  return STREAM_COLOURS[stream] ?? `hsl(${(stream * GOLDEN_ANGLE) % 360} 50% 55%)`;
}

export function streamLabel(stream: number, labels: readonly string[]): string {
  if (stream === FREE_BLOCK) return 'erased';
  if (stream === SHARED_GC_BLOCK) return 'GC copies';
  // Stream 0 also holds whatever was on an aged drive before, which is usually most of it.
  if (stream === 0 && labels[0] === 'metadata') return 'metadata, old data';
  return labels[stream] || `stream ${stream}`;
}

export function streamKey(streams: Iterable<number>, labels: readonly string[]): KeyEntry[] {
  return [...new Set(streams)]
    .filter((stream) => stream !== FREE_BLOCK)
    .sort((left, right) => left - right)
    .map((stream) => ({ label: streamLabel(stream, labels), colour: streamColour(stream) }));
}

export function driveColour(driveIndex: number): string {
  return driveIndex === 0 ? themeColour('accent') : SHADOW_COLOURS[(driveIndex - 1) % SHADOW_COLOURS.length];
}

/** A canvas cannot use the style sheet's variables, so it asks for them at each drawing. */
export function themeColour(name: 'accent' | 'line' | 'muted' | 'text' | 'wash'): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
