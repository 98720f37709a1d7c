import { Doc } from '../bson/doc.ts';
import { MongoError } from '../errors.ts';
import { compileExpression, parsingFirst } from '../expressions/expression.ts';
import type { Filter } from '../query/filter.ts';
import type { QueryContext } from '../values/context.ts';
import { parseFieldPath } from '../values/field-path.ts';
import { ProjectionParser } from './parser.ts';
import { compilePlainProjection } from './plain.ts';
import { Branch, type Projection, stageOf } from './tree.ts';
import { EditHistory } from './vacancies.ts';

/** The projection of `find` and `findAndModify`. The filter gives the positional `$` its meaning. */
export function compileProjection(spec: Doc, context: QueryContext, filter: Filter): Projection {
  if (spec.isEmpty) return (document) => document;
  return (
    compilePlainProjection(spec) ??
    parsingFirst(context, (inner) => new ProjectionParser(inner, filter).parse(spec))
  );
}

export function isPositional(spec: Doc): boolean {
  return spec
    .entries()
    .some(([name, value]) => name.endsWith('.$') || (value instanceof Doc && isPositional(value)));
}

export function compileProjectStage(spec: Doc, context: QueryContext, history: EditHistory): Projection {
  if (spec.isEmpty) throw new MongoError(51272, 'projection specification must have at least one field');
  return new ProjectionParser(context, undefined).parse(spec, history);
}

function addComputedFields(tree: Branch, prefix: readonly string[], spec: Doc, context: QueryContext): void {
  for (const [name, value] of spec.entries()) {
    if (prefix.length > 0 && name.includes('.')) {
      throw new MongoError(40183, `cannot use dotted field name '${name}' in a sub object`);
    }
    const parts = parseFieldPath([...prefix, name].join('.'));
    const names = value instanceof Doc ? value.names() : [];
    const isOperator = names.some((inner) => inner.startsWith('$'));
    if (isOperator && names.length > 1) {
      throw new MongoError(
        40181,
        `an expression specification must contain exactly one field, but '${name}' has more`,
      );
    }
    if (value instanceof Doc && names.length > 0 && !isOperator)
      addComputedFields(tree, parts, value, context);
    else if (tree.add(parts, { kind: 'compute', compute: compileExpression(value, context) }) !== undefined) {
      throw new MongoError(
        40176,
        `specification contains two conflicting paths, one of them '${parts.join('.')}'`,
      );
    }
  }
}

export function compileAddFields(
  spec: Doc,
  context: QueryContext,
  history: EditHistory = new EditHistory(),
): Projection {
  const tree = new Branch();
  addComputedFields(tree, [], spec, context);
  return stageOf(tree, true, history);
}
