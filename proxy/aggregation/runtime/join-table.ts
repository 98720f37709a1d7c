import type { Task } from '../../../storage/platform/task.ts';
import { docOf } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { ValueMap } from '../../bson/value-map.ts';
import { detach, type Memory } from '../../execution/memory.ts';
import { Spool } from '../../execution/spool.ts';
import type { DocStream } from '../../execution/stream.ts';
import type { Namespace } from '../../namespace.ts';
import { compileFilter } from '../../query/filter.ts';
import { isNullish } from '../../values/checks.ts';
import type { QueryContext } from '../../values/context.ts';
import { arrayIndexOf } from '../../values/field-path.ts';
import { keyBytes, MAX_STAGE_BYTES, SLOT_BYTES, sizeOf } from '../../values/limits.ts';
import { type FieldPath, valuesAt } from '../../values/path-values.ts';
import type { Run } from './run.ts';

/** A table costs a few scans, so it is not built for a few documents. */
const SCANS_BEFORE_BUILDING = 3;

/**
 * Spares a join a whole scan for each document, where no index serves the foreign field. Its documents may spill.
 * If its keys do not fit in memory, the scans go on.
 */
export class JoinTable {
  readonly #path: FieldPath;
  readonly #context: QueryContext;
  readonly #memory: Memory;
  readonly #documentMemory: Memory;
  readonly #documents: Spool;
  #scansLeft: number;
  #positionsByValue: ValueMap<number[]> | undefined;

  constructor(namespace: Namespace, path: FieldPath, context: QueryContext, run: Run) {
    this.#path = path;
    this.#context = context;
    this.#memory = run.memory('A join', 'always');
    this.#documentMemory = run.memory('A join', 'always');
    this.#documents = new Spool(this.#documentMemory);
    // What lies beneath a view may have indexes.
    const specs = run.host.resolveView(namespace) === undefined ? run.host.indexSpecs(namespace) : [];
    const keys = specs.map((spec) => spec.get('key'));
    const isIndexed = keys.some((key) => key instanceof Doc && key.firstName() === path.join('.'));
    // A number in a path means two things to a filter.
    const isUseful = keys.length > 0 && !isIndexed && path.every((name) => arrayIndexOf(name) < 0);
    this.#scansLeft = isUseful ? SCANS_BEFORE_BUILDING : Number.POSITIVE_INFINITY;
  }

  /** In the collection's order. Undefined leaves it to a scan, as for arrays, which match in more ways. */
  *find(values: readonly Value[], openAll: () => DocStream): Task<DocStream | undefined> {
    if (this.#scansLeft-- === 0) yield* this.#build(openAll());
    const [table, documents] = [this.#positionsByValue, this.#documents];
    if (table === undefined || values.some(isArray)) return undefined;
    const lists = new Set(values.map((value) => table.get(isNullish(value) ? null : value) ?? []));
    const positions = [...new Set([...lists].flat())].sort((left, right) => right - left);
    return {
      *next(): Task<Doc | undefined> {
        const position = positions.pop();
        return position === undefined ? undefined : yield* documents.at(position);
      },
    };
  }

  *#build(input: DocStream): Task<void> {
    this.#positionsByValue = yield* this.#read(input);
    if (this.#positionsByValue === undefined) {
      this.#documents.clear();
      this.#memory.release();
    } else if (this.#memory.workspace.allowsDisk) yield* this.#documents.rest();
  }

  *#read(input: DocStream): Task<ValueMap<number[]> | undefined> {
    const [memory, documents] = [this.#memory, this.#documents];
    const { allowsDisk, budget } = memory.workspace;
    const table = new ValueMap<number[]>(this.#context.collator);
    const nullFilter = compileFilter(docOf([[this.#path.join('.'), null]]), this.#context);
    for (let document = yield* input.next(); document !== undefined; document = yield* input.next()) {
      const values = valuesAt(document, this.#path).filter((value) => !isNullish(value));
      for (const value of nullFilter.matches(document) ? [...values, null] : values) {
        const list = table.get(value);
        memory.grow(list === undefined ? keyBytes(value) + sizeOf([0]) : SLOT_BYTES);
        if (list === undefined) table.set(detach(value) ?? null, [documents.length]);
        else list.push(documents.length);
      }
      if (memory.bytes > Math.min(MAX_STAGE_BYTES, budget.limitBytes / 4)) return undefined;
      if (documents.add(document)) continue;
      if (!allowsDisk && this.#documentMemory.mustSpill) return undefined;
      yield* documents.relieve();
    }
    return table;
  }
}
