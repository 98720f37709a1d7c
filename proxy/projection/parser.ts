// Reads the specification of a `find` projection or a `$project` stage.

import { Doc } from '../bson/doc.ts';
import { isNumeric, isTruthy } from '../bson/numbers.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { compileExpression } from '../expressions/expression.ts';
import { OPERATORS } from '../expressions/operator-table.ts';
import type { Filter } from '../query/filter.ts';
import type { QueryContext } from '../values/context.ts';
import { MAX_PATH_PARTS, parseFieldPath } from '../values/field-path.ts';
import { elemMatchLeaf, sliceLeaf, withPositional } from './find-operators.ts';
import { Branch, DROP, KEEP, type Leaf, type Projection, projectionOf, stageOf } from './tree.ts';
import type { EditHistory } from './vacancies.ts';

export class ProjectionParser {
  readonly #context: QueryContext;
  /** Only `find` has one, and only `find` has the positional `$`, `$elemMatch` and the short `$slice`. */
  readonly #filter: Filter | undefined;
  readonly #tree = new Branch();
  /** Unknown until a field other than `_id` decides it. */
  #type: 'inclusion' | 'exclusion' | undefined;
  #positional: readonly string[] | undefined;
  #hasElemMatch = false;
  #hasSlice = false;

  constructor(context: QueryContext, filter: Filter | undefined) {
    this.#context = context;
    this.#filter = filter;
  }

  /** A stage of a pipeline gives its `history`. */
  parse(spec: Doc, history?: EditHistory): Projection {
    for (const [name, value] of spec.entries()) this.#field([], name, value);
    const id = this.#tree.children.get('_id');
    const isInclusion =
      this.#type === undefined
        ? id === KEEP || (this.#hasElemMatch && !this.#hasSlice)
        : this.#type === 'inclusion';
    if (id === undefined) this.#tree.add(['_id'], KEEP);
    if (history !== undefined) return stageOf(this.#tree, !isInclusion, history);
    const project = projectionOf(this.#tree, !isInclusion);
    return this.#positional && this.#filter
      ? withPositional(project, this.#positional, this.#filter)
      : project;
  }

  #field(prefix: readonly string[], name: string, value: Value): void {
    const isPositional = name.endsWith('.$');
    if (this.#filter === undefined && isPositional) {
      throw new MongoError(31324, 'Cannot use positional projection in aggregation projection');
    }
    if (this.#filter !== undefined && name.includes('.$.')) {
      throw new MongoError(31394, 'Positional projection may only be used at the end of a path, as in a.b.$');
    }
    const parts = [...prefix, ...parseFieldPath(isPositional ? name.slice(0, -2) : name)];
    if (parts.length > MAX_PATH_PARTS) throw new MongoError('Overflow', 'FieldPath is too long');
    if (isPositional) this.#markPositional(parts, value);
    if (value instanceof Doc) this.#object(parts, value);
    else if (typeof value === 'boolean' || isNumeric(value)) this.#flag(parts, isTruthy(value));
    else {
      this.#compute(parts, value);
      this.#decide(
        'inclusion',
        31310,
        `Cannot use an expression for ${parts.join('.')} in an exclusion projection`,
      );
    }
  }

  #markPositional(parts: readonly string[], value: Value): void {
    if (value instanceof Doc)
      throw new MongoError(31271, 'positional projection cannot be used with an expression or sub object');
    if (typeof value !== 'boolean' && !isNumeric(value)) {
      throw new MongoError(31308, 'positional projection cannot be used with a literal');
    }
    if (!isTruthy(value)) throw new MongoError(31395, 'positional projection cannot be used with exclusion');
    if (this.#positional)
      throw new MongoError(31276, 'Cannot specify more than one positional projection per query.');
    if (this.#hasElemMatch) throw new MongoError(31256, 'Cannot specify positional operator and $elemMatch.');
    const refused = ['$expr', '$jsonSchema'].find((operator) => this.#filter?.uses(operator));
    if (refused !== undefined)
      throw new MongoError(
        'QueryFeatureNotAllowed',
        `${refused} is not allowed with a positional projection`,
      );
    this.#positional = parts;
  }

  #flag(parts: readonly string[], isKept: boolean): void {
    const path = parts.join('.');
    this.#add(parts, isKept ? KEEP : DROP);
    if (path === '_id') return;
    if (isKept)
      this.#decide('inclusion', 31253, `Cannot do inclusion on field ${path} in exclusion projection`);
    else this.#decide('exclusion', 31254, `Cannot do exclusion on field ${path} in inclusion projection`);
  }

  #object(parts: readonly string[], spec: Doc): void {
    const entries = spec.entries();
    if (entries.length === 0) {
      throw new MongoError(
        51270,
        `An empty sub-projection is not a valid value. Found one at ${parts.join('.')}`,
      );
    }
    const [operator, operand] = entries[0];
    if (entries.length > 1 || !operator.startsWith('$')) {
      // MongoDB claims the object's own place before it reads the fields.
      this.#add(parts, new Branch());
      for (const [name, value] of entries) this.#field(parts, name, value);
    } else if (this.#filter === undefined || !this.#findOperator(parts, operator, operand, spec)) {
      this.#decide('inclusion', 31252, 'Cannot use expression other than $meta in exclusion projection');
      if (operator !== '$elemMatch' && !Object.hasOwn(OPERATORS, operator)) {
        throw new MongoError(31325, `Unknown expression ${operator}`);
      }
      this.#compute(parts, spec);
    }
  }

  #findOperator(parts: readonly string[], operator: string, operand: Value, spec: Doc): boolean {
    if (operator === '$elemMatch') {
      if (!(operand instanceof Doc))
        throw new MongoError(31274, 'elemMatch: Invalid argument, object required');
      if (parts.length > 1)
        throw new MongoError(31275, 'Cannot use $elemMatch projection on a nested field.');
      if (this.#positional) throw new MongoError(31255, 'Cannot specify positional operator and $elemMatch.');
      this.#add(parts, elemMatchLeaf(parts[0], spec, this.#context));
      this.#hasElemMatch = true;
      return true;
    }
    const slice = operator === '$slice' ? sliceLeaf(operand) : undefined;
    // MongoDB answers any fault in this form, a collision too, by reading it as the expression `$slice`.
    if (slice === undefined || this.#tree.add(parts, slice) !== undefined) return false;
    this.#hasSlice = true;
    return true;
  }

  #compute(parts: readonly string[], expression: Value): void {
    this.#add(parts, { kind: 'compute', compute: compileExpression(expression, this.#context) });
  }

  #add(parts: readonly string[], node: Branch | Leaf): void {
    const collision = this.#tree.add(parts, node);
    if (collision !== undefined)
      throw new MongoError(collision === 'taken' ? 31250 : 31249, `Path collision at ${parts.join('.')}`);
  }

  #decide(type: 'inclusion' | 'exclusion', code: number, conflict: string): void {
    this.#type ??= type;
    if (this.#type !== type) throw new MongoError(code, conflict);
  }
}
