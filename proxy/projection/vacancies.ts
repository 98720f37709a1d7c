// In MongoDB a field that a stage removes keeps its place, and a later stage that sets it fills that place.
// BSON has no room for that, so such a stage gives a document that carries a copy with the places marked.
import { docOf } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { BsonType, isArray, type Value } from '../bson/value.ts';

/** Of a type that is long obsolete, with a text that no namespace can have. */
export const VACANCY = { type: BsonType.dbPointer, text: '$vacant\0', id: Buffer.alloc(12) } as const;

function isVacancy(value: Value | undefined): boolean {
  const isTagged = typeof value === 'object' && value !== null && !isArray(value);
  return isTagged && value.type === VACANCY.type && value.text === VACANCY.text;
}

export function withoutVacancies<T extends Value>(value: T): T;
export function withoutVacancies(value: Value): Value {
  if (isArray(value)) return value.filter((item) => !isVacancy(item)).map((item) => withoutVacancies(item));
  if (!(value instanceof Doc)) return value;
  return docOf(
    value.entries().map(([name, field]) => [name, isVacancy(field) ? undefined : withoutVacancies(field)]),
  );
}

export class VacatedDoc extends Doc {
  readonly marked: Doc;

  constructor(marked: Doc, plain: Doc = withoutVacancies(marked)) {
    super(plain.buffer, plain.start);
    this.marked = marked;
  }
}

/** Applies `copy` so that the places survive it. */
export function copyKeepingPlaces(document: Doc, copy: (source: Doc) => Doc): Doc {
  return document instanceof VacatedDoc
    ? new VacatedDoc(copy(document.marked), copy(document))
    : copy(document);
}

/** Marking costs two more passes, so a stage does it only once a later one is known to set a field that it names. */
export interface Marking {
  isNeeded: boolean;
}

/** What the stages compiled so far do to the documents of one pipeline. */
export class EditHistory {
  /** Set once MongoDB would hold a document as edits, and no longer as plain bytes. */
  isEdited: boolean;
  readonly #before: EditHistory | undefined;
  readonly #markings: Marking[] = [];
  readonly #firstToName = new Map<string, number>();

  /** `before` is that of the pipeline whose documents this one takes, as a facet does. */
  constructor(before?: EditHistory) {
    this.#before = before;
    this.isEdited = before?.isEdited ?? false;
  }

  /** Call for each reshaping stage in turn, with the top-level fields that it names. */
  enlist(names: readonly string[], setsFields: boolean): Marking {
    if (setsFields) this.#keepPlaces(names);
    for (const name of names)
      if (!this.#firstToName.has(name)) this.#firstToName.set(name, this.#markings.length);
    const marking = { isNeeded: false };
    this.#markings.push(marking);
    return marking;
  }

  /** Has every stage mark from the first that names one of the fields, and says whether any does. */
  #keepPlaces(names: readonly string[]): boolean {
    const isNamedBefore = this.#before === undefined ? false : this.#before.#keepPlaces(names);
    const first = names.reduce(
      (least, name) => Math.min(least, this.#firstToName.get(name) ?? least),
      isNamedBefore ? 0 : this.#markings.length,
    );
    for (const marking of this.#markings.slice(first)) marking.isNeeded = true;
    return isNamedBefore || first < this.#markings.length;
  }
}
