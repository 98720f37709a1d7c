import { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { QueryContext } from '../values/context.ts';
import { MAX_VARIABLES } from '../values/limits.ts';
import { beginDocument, endDocument } from '../values/work-limit.ts';
import { budgetOf } from './compiler/budget.ts';
import { Compiler, checkVariableName, type Expression } from './compiler/compiler.ts';
import { OPERATORS } from './operator-table.ts';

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

/** MongoDB parses everything before it works out a constant, so a fault in the syntax is reported first. */
export function parsingFirst<T>(context: QueryContext, compile: (context: QueryContext) => T): T {
  try {
    return compile(context);
  } catch (error) {
    if (error instanceof MongoError && context.isUnoptimized !== true)
      compile({ ...context, isUnoptimized: true });
    throw error;
  }
}

export function compileExpression(spec: Value, context: QueryContext): Expression {
  const expression = compileMetered(spec, new Compiler(context, OPERATORS));
  const budget = budgetOf(context);
  return (root) => {
    budget.turnTo(root);
    return metered(expression, root);
  };
}

/**
 * The value of an expression that reads no document and only constant variables; otherwise undefined.
 * MongoDB works this out as it parses, so a fault in it never waits.
 */
export function constantOf(spec: Value, context: QueryContext): Value | undefined {
  const compiler = new Compiler(
    context.isUnoptimized ? { ...context, isUnoptimized: false } : context,
    OPERATORS,
  );
  return compiler.constantOf(compileMetered(spec, compiler));
}

/** Evaluates an expression that may read variables but has no document to read. */
export function compileWithoutDocument(spec: Value, context: QueryContext): () => Value | undefined {
  const compiler = new Compiler(context, OPERATORS);
  const expression = compileMetered(spec, compiler);
  if (compiler.readsDocument) throw new MongoError(4890500, 'This expression may not refer to a field');
  return () => metered(expression, Doc.EMPTY);
}

function withOwnVariables(
  context: QueryContext,
  definitions: Doc,
): QueryContext & { variables: Map<string, Value | undefined> } {
  if (context.variables.size + definitions.names().length > MAX_VARIABLES) {
    throw new MongoError('BadValue', `'let' may define at most ${MAX_VARIABLES} variables`);
  }
  return { ...context, variables: new Map(context.variables) };
}

/** Variables whose values come from each document in turn, and the context that sees them. */
export function compileLet(
  definitions: Doc,
  outer: QueryContext,
): { context: QueryContext; bind(document: Doc): void } {
  const constantNames = new Set([...(outer.constantNames ?? [])].filter((name) => !definitions.has(name)));
  const context = { ...withOwnVariables(outer, definitions), constantNames };
  const unoptimized = { ...outer, isUnoptimized: true };
  const bindings = definitions
    .entries()
    .map(([name, spec]) => [checkVariableName(name), compileExpression(spec, unoptimized)] as const);
  for (const [name] of bindings) context.variables.set(name, undefined);
  const bind = (document: Doc): void => {
    for (const [name, value] of outer.variables) context.variables.set(name, value);
    for (const [name, expression] of bindings) context.variables.set(name, expression(document));
    budgetOf(context).turnTo(undefined);
  };
  return { context, bind };
}

/** Takes the values that the variables have now for constants. */
export function withConstantVariables(context: QueryContext): QueryContext {
  return { ...context, constantNames: new Set(context.variables.keys()) };
}

/** Adds the variables of a command's `let`. Each may use those before it. */
export function evaluateLet(definitions: Doc, context: QueryContext): QueryContext {
  const extended = withOwnVariables(context, definitions);
  for (const [name, spec] of definitions.entries()) {
    if (/^(NOW|ROOT|REMOVE|CLUSTER_TIME)$/.test(name)) {
      throw new MongoError(4738901, `'let' may not set the system variable ${name}`);
    }
    extended.variables.set(checkVariableName(name), compileWithoutDocument(spec, extended)());
  }
  return withConstantVariables(extended);
}
