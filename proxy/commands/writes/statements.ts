// One update or delete, as `update`, `delete`, `findAndModify` and `bulkWrite` all run it.

import type { Task } from '../../../storage/platform/task.ts';
import { definitionOf } from '../../aggregation/stages/table.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import type { Collection } from '../../catalog/collection.ts';
import type { CommandContext } from '../../dispatch/contract.ts';
import type { Explanation } from '../../dispatch/explanation.ts';
import type { Fields } from '../../dispatch/fields.ts';
import { MongoError } from '../../errors.ts';
import type { Namespace } from '../../namespace.ts';
import type { OuterStage } from '../../plan/explain.ts';
import type { Hint, Query } from '../../plan/query.ts';
import { QueryRun } from '../../plan/query-run.ts';
import { compileFilter } from '../../query/filter.ts';
import { compileUpdate, type Update } from '../../update/update.ts';
import type { QueryContext } from '../../values/context.ts';
import { collated, commandScope, hintOf, nonEmpty } from '../common/arguments.ts';
import { type EditResult, Writer } from './writer.ts';

interface Modification {
  readonly spec: Doc | readonly Value[];
  readonly arrayFilters: readonly Doc[] | undefined;
  /** Variables for a pipeline. */
  readonly constants: Doc | undefined;
  readonly isUpsert: boolean;
}

export interface Statement {
  readonly filter: Doc;
  readonly collation: Doc | undefined;
  readonly hint: Hint | undefined;
  readonly sort: Doc | undefined;
  readonly isMulti: boolean;
  /** Undefined for a delete. */
  readonly modification: Modification | undefined;
}

interface PreparedStatement {
  readonly collection: Collection | undefined;
  readonly query: Query;
  readonly update: Update | undefined;
}

export function readModification(
  fields: Fields,
  name: string,
  isUpsert: boolean,
  constants?: Doc,
): Modification {
  const spec = fields.raw(name) === undefined ? fields.missing(name) : fields.raw(name);
  if (!(spec instanceof Doc) && !isArray(spec)) {
    throw new MongoError('FailedToParse', 'Update argument must be either an object or an array');
  }
  if (isArray(spec)) fields.documents(name);
  return { spec, arrayFilters: fields.presentDocuments('arrayFilters'), constants, isUpsert };
}

/** A stage that is no stage fails the whole command, not just its own statement. */
export function checkStageNames({ modification }: Statement): void {
  if (isArray(modification?.spec)) (modification.spec as readonly Doc[]).forEach(definitionOf);
}

export function readStatement(
  fields: Fields,
  filter: Doc,
  isMulti: boolean,
  modification?: Modification,
): Statement {
  const sort = nonEmpty(fields.document('sort'));
  return {
    filter,
    collation: fields.document('collation'),
    hint: hintOf(fields),
    sort,
    isMulti,
    modification,
  };
}

function compileModification({ spec, arrayFilters, constants }: Modification, context: QueryContext): Update {
  if (constants === undefined) return compileUpdate(spec, context, arrayFilters);
  if (!isArray(spec))
    throw new MongoError(51198, 'Constant values may only be specified for pipeline updates');
  const variables = new Map([...context.variables, ...constants.entries()]);
  return compileUpdate(spec, { ...context, variables }, arrayFilters);
}

function remove(): undefined {
  return undefined;
}

/** Runs the statements of one command. */
export class StatementRunner {
  readonly writer: Writer;
  readonly #context: CommandContext;
  #scope: QueryContext | undefined;

  constructor(context: CommandContext) {
    this.writer = new Writer(
      context.services,
      context.operation,
      context.fields.flag('bypassDocumentValidation'),
    );
    this.#context = context;
  }

  prepare(namespace: Namespace, statement: Statement): PreparedStatement {
    const { sort, hint, isMulti, modification } = statement;
    const collection = this.#context.services.catalog.collection(namespace);
    this.#scope ??= commandScope(this.#context);
    const context = collated(this.#scope, statement.collation, collection);
    // MongoDB reports a fault in the update before one in the filter.
    const update = modification && compileModification(modification, context);
    if (isMulti && sort !== undefined)
      throw new MongoError('FailedToParse', 'Cannot specify sort with multi=true');
    if (isMulti && update?.isReplacement) {
      throw new MongoError('FailedToParse', 'multi update is not supported for replacement-style update');
    }
    const filter = compileFilter(statement.filter, context, modification?.isUpsert ? 'upsert' : 'document');
    return { collection, query: { filter, context, sort, hint }, update };
  }

  run(
    namespace: Namespace,
    statement: Statement,
    prepared = this.prepare(namespace, statement),
  ): Task<EditResult> {
    const { collection, query, update } = prepared;
    const { isMulti, modification } = statement;
    if (update === undefined) return this.writer.edit(collection, query, isMulti, remove);
    const edit = (document: Doc): Doc => update.apply(document, query.filter);
    if (!modification?.isUpsert) return this.writer.edit(collection, query, isMulti, edit);
    return this.writer.upsert(namespace, query, isMulti, edit, () => update.upsert(query.filter));
  }

  explain(namespace: Namespace, statement: Statement): Explanation {
    const { services, operation } = this.#context;
    const { collection, query, update } = this.prepare(namespace, statement);
    const run = new QueryRun(
      services,
      collection,
      { ...query, limit: statement.isMulti ? undefined : 1 },
      operation,
    );
    let nWouldModify = 0;
    return {
      namespace,
      run,
      *execute(): Task<void> {
        for (let found = yield* run.next(); found !== undefined; found = yield* run.next()) {
          if (update?.apply(found, query.filter) !== found) nWouldModify++;
        }
      },
      outerStages(): OuterStage[] {
        const nMatched = run.returnedCount;
        if (update === undefined)
          return [{ stage: 'DELETE', counts: { nReturned: 0, nWouldDelete: nMatched } }];
        const nWouldUpsert = Number(nMatched === 0 && statement.modification?.isUpsert);
        return [{ stage: 'UPDATE', counts: { nReturned: 0, nMatched, nWouldModify, nWouldUpsert } }];
      },
    };
  }
}
