// MongoDB only parses a join's pipeline at first. It works out the constants when it has a document to join, and the
// variables of `let` are then constants too.
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { withConstantVariables } from '../../expressions/expression.ts';
import type { QueryContext } from '../../values/context.ts';
import type { Site, SubPipeline } from './stage.ts';

const COMPARISONS: ReadonlySet<string> = new Set(['$eq', '$ne', '$lt', '$lte', '$gt', '$gte', '$in']);
const ASSIGNERS: ReadonlySet<string> = new Set(['$set', '$addFields', '$project']);

/** Such a comparison is the same whether or not its other operand is known early. */
function comparesField(name: string, operands: Value): boolean {
  return (
    COMPARISONS.has(name) &&
    isArray(operands) &&
    operands.every((operand) => typeof operand === 'string') &&
    operands.some((operand) => /^\$[^$]/.test(operand))
  );
}

/** A variable that is only copied to a field decides nothing. */
function computedPart(name: string, operand: Value): Value {
  if (!ASSIGNERS.has(name) || !(operand instanceof Doc)) return operand;
  return operand.entries().flatMap(([, value]) => (typeof value === 'string' ? [] : [value]));
}

/** Whether knowing the variables that change with each document could decide anything early. */
function mayFold(spec: Value, context: QueryContext): boolean {
  if (isArray(spec)) return spec.some((item) => mayFold(item, context));
  if (spec instanceof Doc)
    return spec
      .entries()
      .some(([name, value]) => !comparesField(name, value) && mayFold(computedPart(name, value), context));
  if (typeof spec !== 'string' || !spec.startsWith('$$')) return false;
  const [name] = spec.slice(2).split('.', 1);
  return context.variables.has(name) && !context.constantNames?.has(name);
}

/** Gives a function that gives the pipeline for the document whose variables are bound. */
export function joinPipeline(
  specs: readonly Value[],
  { collection, context }: { collection: string; context: QueryContext },
  site: Site,
): () => SubPipeline {
  const parsed = site.subPipeline(specs, { collection, context: { ...context, isUnoptimized: true } });
  if (mayFold(specs, context)) return () => parsed.recompile(withConstantVariables(context));
  let compiled: SubPipeline | undefined;
  return () => {
    compiled ??= parsed.recompile(context);
    return compiled;
  };
}
