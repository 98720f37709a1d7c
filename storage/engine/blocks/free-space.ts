import type { Extent } from './block-format.ts';

/** How many of the descending `values` exceed `value`. */
function countAbove(values: readonly number[], value: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] > value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** `best` takes the smallest hole that fits, and the lowest of those; `first` takes the lowest that fits. */
export type Fit = 'best' | 'first';

/** The holes of one file, and its end. Neighbouring holes merge. */
export class FreeSpace {
  readonly #countByStart = new Map<number, number>();
  readonly #startByEnd = new Map<number, number>();
  /** Both descend, so that the wanted element comes off the cheap end of its array. */
  readonly #counts: number[] = [];
  readonly #startsByCount = new Map<number, number[]>();
  #freeUnitCount = 0;
  #fileUnitCount: number;

  constructor(fileUnitCount: number, holes: readonly Extent[] = []) {
    this.#fileUnitCount = fileUnitCount;
    for (const hole of holes.toReversed()) this.free(hole);
  }

  get fileUnitCount(): number {
    return this.#fileUnitCount;
  }

  get freeUnitCount(): number {
    return this.#freeUnitCount;
  }

  /** How many blocks of this size the holes could take. */
  roomFor(unitCount: number): number {
    let blockCount = 0;
    for (const holeCount of this.#counts) {
      if (holeCount < unitCount) break;
      blockCount += Math.floor(holeCount / unitCount) * this.#starts(holeCount).length;
    }
    return blockCount;
  }

  /** Cuts from the front of a hole, or grows the file when none fits. */
  allocate(unitCount: number, fit: Fit): number {
    const fitting = countAbove(this.#counts, unitCount - 1);
    if (fitting === 0) {
      this.#fileUnitCount += unitCount;
      return this.#fileUnitCount - unitCount;
    }
    let holeCount = this.#counts[fitting - 1];
    for (let index = 0; fit === 'first' && index < fitting; index++) {
      const candidate = this.#counts[index];
      if (this.#lowestStart(candidate) < this.#lowestStart(holeCount)) holeCount = candidate;
    }
    const start = this.#lowestStart(holeCount);
    this.#removeHole(start, holeCount);
    if (holeCount > unitCount) this.#addHole(start + unitCount, holeCount - unitCount);
    return start;
  }

  free({ unitIndex, unitCount }: Extent): void {
    const end = unitIndex + unitCount;
    if (this.#countByStart.has(unitIndex) || this.#startByEnd.has(end) || end > this.#fileUnitCount) {
      throw new Error(`Units ${unitIndex} to ${end} were freed but not in use`);
    }
    const start = this.#startByEnd.get(unitIndex) ?? unitIndex;
    const countAfter = this.#countByStart.get(end) ?? 0;
    if (start < unitIndex) this.#removeHole(start, unitIndex - start);
    if (countAfter > 0) this.#removeHole(end, countAfter);
    this.#addHole(start, end + countAfter - start);
  }

  /** Shortens the file by the hole at its end, and gives that hole. */
  cutTail(): Extent | undefined {
    const unitIndex = this.#startByEnd.get(this.#fileUnitCount);
    if (unitIndex === undefined) return undefined;
    const unitCount = this.#fileUnitCount - unitIndex;
    this.#removeHole(unitIndex, unitCount);
    this.#fileUnitCount = unitIndex;
    return { unitIndex, unitCount };
  }

  /** In no particular order. */
  holes(): Extent[] {
    return Array.from(this.#countByStart, ([unitIndex, unitCount]) => ({ unitIndex, unitCount }));
  }

  #starts(unitCount: number): number[] {
    let starts = this.#startsByCount.get(unitCount);
    if (starts === undefined) {
      starts = [];
      this.#startsByCount.set(unitCount, starts);
      this.#counts.splice(countAbove(this.#counts, unitCount), 0, unitCount);
    }
    return starts;
  }

  #lowestStart(unitCount: number): number {
    const starts = this.#starts(unitCount);
    return starts[starts.length - 1];
  }

  #addHole(start: number, unitCount: number): void {
    const starts = this.#starts(unitCount);
    starts.splice(countAbove(starts, start), 0, start);
    this.#countByStart.set(start, unitCount);
    this.#startByEnd.set(start + unitCount, start);
    this.#freeUnitCount += unitCount;
  }

  #removeHole(start: number, unitCount: number): void {
    const starts = this.#starts(unitCount);
    starts.splice(countAbove(starts, start), 1);
    if (starts.length === 0) {
      this.#startsByCount.delete(unitCount);
      this.#counts.splice(countAbove(this.#counts, unitCount), 1);
    }
    this.#countByStart.delete(start);
    this.#startByEnd.delete(start + unitCount);
    this.#freeUnitCount -= unitCount;
  }
}
