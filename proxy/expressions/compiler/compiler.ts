import { DocBuilder } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { DateTime, isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import type { Maybe } from '../../values/checks.ts';
import type { QueryContext } from '../../values/context.ts';
import { checkFieldName, parseFieldPath } from '../../values/field-path.ts';
import { checkStringSize, sizeOf } from '../../values/limits.ts';
import { type FieldPath, followPath } from '../../values/path-values.ts';
import { type Budget, budgetOf, UNITS_PER_OPERATOR } from './budget.ts';

/** Undefined is a missing value. */
export type Expression = (root: Doc) => Maybe;
export type Operator = (spec: Value, compiler: Compiler, name: string) => Expression;
export type Operators = Readonly<Record<string, Operator>>;

/** Evaluation neither pauses nor recurses, so a variable needs one cell and no stack. */
export interface Variable {
  value: Maybe;
}

const UNITS_PER_DECODED_BYTE = 4;

export function checkVariableName(name: string): string {
  if (name !== 'CURRENT' && !/^[a-z\u0080-\uffff][\w\u0080-\uffff]*$/.test(name)) {
    throw new MongoError('FailedToParse', `'${name}' is not a valid name for a user variable`);
  }
  return name;
}

/** Turns an expression into closures, and evaluates at once every part that depends on nothing. */
export class Compiler {
  readonly context: QueryContext;
  readonly budget: Budget;
  readsDocument = false;
  readonly #operators: Operators;
  readonly #scope = new Map<string, Variable | undefined>();
  readonly #constants = new Set<Expression>();
  #varyingCount = 0;
  #optimizes: boolean;

  constructor(context: QueryContext, operators: Operators) {
    this.context = context;
    this.budget = budgetOf(context);
    this.#operators = operators;
    this.#optimizes = context.isUnoptimized !== true;
  }

  get optimizes(): boolean {
    return this.#optimizes;
  }

  compile(spec: Value): Expression {
    if (typeof spec === 'string' && spec[0] === '$') return this.#folded(() => this.#reference(spec));
    if (typeof spec === 'string') checkStringSize(Buffer.byteLength(spec));
    if (!(spec instanceof Doc || isArray(spec))) return this.constant(spec);
    return this.#folded(() => (isArray(spec) ? this.#array(spec) : this.#object(spec)));
  }

  /** A faulty constant in what `compile` compiles raises only when it is reached. */
  unoptimized(compile: () => Expression): Expression {
    const before = this.#optimizes;
    this.#optimizes = false;
    const expression = compile();
    this.#optimizes = before;
    return expression;
  }

  /** A lone operand needs no array around it. */
  compileOperands(spec: Value): Expression[] {
    return (isArray(spec) ? spec : [spec]).map((operand) => this.compile(operand));
  }

  /** Compiles with more variables in scope. */
  compileWith(variables: readonly (readonly [string, Variable])[], spec: Value): Expression {
    const hidden = variables.map(([name]) => [name, this.#scope.get(name)] as const);
    for (const [name, variable] of variables) this.#scope.set(name, variable);
    const expression = this.compile(spec);
    for (const [name, variable] of hidden) this.#scope.set(name, variable);
    return expression;
  }

  constantOf(expression: Expression): Maybe {
    return this.#constants.has(expression) ? expression(Doc.EMPTY) : undefined;
  }

  /** Whether an operator may decide now from this operand's value, and refuse it if it is faulty. */
  isDecided(expression: Expression): boolean {
    return this.#optimizes && this.#constants.has(expression);
  }

  /** For an operator that is evaluated for each document even if its operands are constants. */
  markVarying(): void {
    this.#varyingCount++;
  }

  constant(value: Maybe): Expression {
    const expression: Expression = () => value;
    this.#constants.add(expression);
    return expression;
  }

  #folded(build: () => Expression): Expression {
    const varyingBefore = this.#varyingCount;
    const expression = build();
    if (this.#constants.has(expression)) this.#varyingCount = varyingBefore;
    if (this.#varyingCount !== varyingBefore) return expression;
    try {
      return this.constant(expression(Doc.EMPTY));
    } catch (error) {
      if (this.#optimizes || !(error instanceof MongoError)) throw error;
      this.markVarying();
      return expression;
    }
  }

  #array(specs: readonly Value[]): Expression {
    const items = this.compileOperands(specs);
    return (root) => this.budget.collect(items.length, (index) => items[index](root), 'An array');
  }

  #object(spec: Doc): Expression {
    const entries = spec.entries();
    if (entries[0]?.[0][0] === '$') return this.#operator(entries);
    const fields = entries.map(([name, value]) => {
      checkFieldName(name);
      return [name, this.compile(value)] as const;
    });
    if (new Set(spec.names()).size < fields.length) {
      throw new MongoError(16406, 'An object expression names a field twice');
    }
    return (root) => {
      const builder = new DocBuilder();
      for (const [name, field] of fields) builder.add(name, field(root));
      this.budget.spend(fields.length * UNITS_PER_OPERATOR + builder.byteLength * UNITS_PER_DECODED_BYTE);
      return this.budget.built(builder.finish(), 'An object');
    };
  }

  #operator(entries: readonly [string, Value][]): Expression {
    const [name, spec] = entries[0];
    if (entries.length > 1) {
      throw new MongoError(
        15983,
        `An expression must have exactly one field, but ${name} has others beside it`,
      );
    }
    if (!Object.hasOwn(this.#operators, name)) {
      throw new MongoError('InvalidPipelineOperator', `Unrecognized expression '${name}'`);
    }
    return this.#operators[name](spec, this, name);
  }

  #reference(text: string): Expression {
    if (text === '$') throw new MongoError(16872, "'$' by itself is not a valid field path");
    if (text[1] !== '$') return this.#follow(this.#variable('CURRENT'), parseFieldPath(text.slice(1)));
    const [name] = text.slice(2).split('.', 1);
    if (!/^[a-zA-Z\u0080-\uffff][\w\u0080-\uffff]*$/.test(name)) {
      throw new MongoError('FailedToParse', `'${name}' is not a valid variable name`);
    }
    return this.#follow(this.#variable(name), parseFieldPath(text.slice(2)).slice(1));
  }

  /** Remembers its last answer, or a loop that reads an array would decode it on every turn. */
  #follow(start: Expression, path: FieldPath): Expression {
    if (path.length === 0) return start;
    let lastStart: Maybe;
    let lastValue: Maybe;
    return (root) => {
      const value = start(root);
      if (value !== lastStart) {
        lastValue = followPath(value, path);
        lastStart = value;
        // Fields are skipped far faster than they are copied, and a nested document is only a view.
        const searched = value instanceof Doc ? value.byteLength >> 5 : sizeOf(value);
        this.budget.spend(UNITS_PER_OPERATOR + searched + (lastValue instanceof Doc ? 0 : sizeOf(lastValue)));
      }
      return lastValue;
    };
  }

  #variable(name: string): Expression {
    const local = this.#scope.get(name);
    const { variables, constantNames, nowMs } = this.context;
    if (local === undefined && constantNames?.has(name)) return this.constant(variables.get(name));
    if (name === 'REMOVE') return this.constant(undefined);
    this.markVarying();
    if (local !== undefined) return () => local.value;
    // Read late, because `$lookup` and `$merge` change their variables for each document.
    if (variables.has(name)) return () => variables.get(name);
    switch (name) {
      case 'ROOT':
      case 'CURRENT':
        this.readsDocument = true;
        return (root) => root;
      case 'NOW':
        return () => new DateTime(nowMs);
      case 'CLUSTER_TIME':
        throw new MongoError(10071200, '$$CLUSTER_TIME is not available on a standalone server');
      default:
        throw new MongoError(17276, `Use of undefined variable: ${name}`);
    }
  }
}
