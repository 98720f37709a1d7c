import { distance } from 'fastest-levenshtein';

const simplify = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** The known name that `typed` is most likely a slip for. */
export function nearestName(typed: string, known: readonly string[]): string | undefined {
  let nearest: string | undefined;
  let leastEdits = simplify(typed).length > 5 ? 3 : 2;
  for (const name of known) {
    const edits = distance(simplify(typed), simplify(name));
    if (edits < leastEdits) [nearest, leastEdits] = [name, edits];
  }
  return nearest;
}
