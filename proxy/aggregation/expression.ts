import { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { QueryContext } from '../query/context.ts';
import { budgetOf } from './expressions/budget.ts';
import { Compiler, checkVariableName, type Expression } from './expressions/compiler.ts';
import { OPERATORS } from './expressions/operators.ts';

export type { Expression };

export function compileExpression(spec: Value, context: QueryContext): Expression {
  const expression = new Compiler(context, OPERATORS).compile(spec);
  const budget = budgetOf(context);
  return (root) => {
    budget.turnTo(root);
    return expression(root);
  };
}

/** The value of an expression that reads no document and no variable; otherwise undefined. */
export function constantOf(spec: Value, context: QueryContext): Value | undefined {
  const compiler = new Compiler(context, OPERATORS);
  return compiler.constantOf(compiler.compile(spec));
}

/** Evaluates an expression that may read variables but has no document to read. */
export function compileWithoutDocument(spec: Value, context: QueryContext): () => Value | undefined {
  const compiler = new Compiler(context, OPERATORS);
  const expression = compiler.compile(spec);
  if (compiler.readsDocument) throw new MongoError(4890500, 'This expression may not refer to a field');
  return () => expression(Doc.EMPTY);
}

/** Adds the variables of a command's `let`. Each may use those before it. */
export function evaluateLet(definitions: Doc, context: QueryContext): QueryContext {
  const variables = new Map(context.variables);
  const extended = { ...context, variables };
  for (const [name, spec] of definitions.entries()) {
    if (/^(NOW|ROOT|REMOVE|CLUSTER_TIME)$/.test(name)) {
      throw new MongoError(4738901, `'let' may not set the system variable ${name}`);
    }
    variables.set(checkVariableName(name), compileWithoutDocument(spec, extended)());
  }
  return extended;
}
