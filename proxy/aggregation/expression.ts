import { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { QueryContext } from '../query/context.ts';
import { beginDocument, endDocument } from '../query/work-limit.ts';
import { budgetOf } from './expressions/budget.ts';
import { Compiler, checkVariableName, type Expression } from './expressions/compiler.ts';
import { OPERATORS } from './expressions/operators.ts';

export type { Expression };

/** Lets the regular expressions that `work` runs count their steps together. */
function metered<T>(work: (root: Doc) => T, root: Doc): T {
  beginDocument();
  try {
    return work(root);
  } finally {
    endDocument();
  }
}

function compileMetered(spec: Value, compiler: Compiler): Expression {
  return metered(() => compiler.compile(spec), Doc.EMPTY);
}

export function compileExpression(spec: Value, context: QueryContext): Expression {
  const expression = compileMetered(spec, new Compiler(context, OPERATORS));
  const budget = budgetOf(context);
  return (root) => {
    budget.turnTo(root);
    return metered(expression, root);
  };
}

/** The value of an expression that reads no document and no variable; otherwise undefined. */
export function constantOf(spec: Value, context: QueryContext): Value | undefined {
  const compiler = new Compiler(context, OPERATORS);
  return compiler.constantOf(compileMetered(spec, compiler));
}

/** Evaluates an expression that may read variables but has no document to read. */
export function compileWithoutDocument(spec: Value, context: QueryContext): () => Value | undefined {
  const compiler = new Compiler(context, OPERATORS);
  const expression = compileMetered(spec, compiler);
  if (compiler.readsDocument) throw new MongoError(4890500, 'This expression may not refer to a field');
  return () => metered(expression, Doc.EMPTY);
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
