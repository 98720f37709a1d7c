// Finds fields by the bytes of their names, reading each name once.
import { skipElement } from '../../bson/scan.ts';
import { spendSteps } from '../../values/work-limit.ts';

const NOT_FOUND = -1;
/** Past this, a table by first byte no longer narrows the names enough. */
const MOST_SHARED_NAMES = 64;

/** With its closing zero. */
export function encodeName(name: string): Uint8Array {
  return Buffer.from(`${name}\0`);
}

function isNamed(bytes: Buffer, element: number, name: Uint8Array): boolean {
  for (let index = 0; index < name.length; index++)
    if (bytes[element + 1 + index] !== name[index]) return false;
  return true;
}

/** The offset of the first element with that name in the document at `start`, or -1. */
export function findNamed(bytes: Buffer, start: number, name: Uint8Array): number {
  const first = name[0];
  let element = start + 4;
  let steps = 1;
  for (; bytes[element] !== 0 && !(bytes[element + 1] === first && isNamed(bytes, element, name)); steps++)
    element = skipElement(bytes, element);
  spendSteps(steps);
  return bytes[element] === 0 ? NOT_FOUND : element;
}

/**
 * Serves all of a filter's paths from one pass over a document. The pass goes only as far as the field that is asked
 * for, and notes the other paths' fields on its way.
 */
export class FieldFinder {
  readonly #slotsByName = new Map<string, number>();
  readonly #names: Uint8Array[] = [];
  readonly #slotsByFirstByte: (number[] | undefined)[] = [];
  readonly #found: number[] = [];
  #next = 0;

  /** Gives the slot to ask for, or nothing if the name must be searched for by itself. */
  register(name: string): number | undefined {
    const known = this.#slotsByName.get(name);
    if (known !== undefined || this.#names.length === MOST_SHARED_NAMES) return known;
    const encoded = encodeName(name);
    const slot = this.#names.push(encoded) - 1;
    this.#slotsByName.set(name, slot);
    this.#slotsByFirstByte[encoded[0]] = [...(this.#slotsByFirstByte[encoded[0]] ?? []), slot];
    this.#found.push(NOT_FOUND);
    return slot;
  }

  turnTo(start: number): void {
    const found = this.#found;
    for (let slot = 0; slot < found.length; slot++) found[slot] = NOT_FOUND;
    this.#next = start + 4;
  }

  /** As `findNamed`. */
  find(bytes: Buffer, wanted: number): number {
    const found = this.#found;
    let element = this.#next;
    let steps = 1;
    for (
      ;
      found[wanted] === NOT_FOUND && bytes[element] !== 0;
      element = skipElement(bytes, element), steps++
    ) {
      const slots = this.#slotsByFirstByte[bytes[element + 1]];
      if (slots === undefined) continue;
      for (const slot of slots)
        if (found[slot] === NOT_FOUND && isNamed(bytes, element, this.#names[slot])) found[slot] = element;
    }
    this.#next = element;
    spendSteps(steps);
    return found[wanted];
  }
}
