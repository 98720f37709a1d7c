import { Doc } from '../../bson/doc.ts';
import { isNumeric, isTruthy, toNumber, truncateToLong } from '../../bson/numbers.ts';
import { isArray, Regex, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { compileExpression } from '../../expressions/expression.ts';
import { compileSchema } from '../json-schema/schema.ts';
import type { FilterNode } from '../tree/filter-tree.ts';
import {
  ALWAYS,
  badValue,
  type ClauseParser,
  type OperatorParser,
  regexNode,
  type Scope,
} from '../tree/nodes.ts';

function parseModPart(role: string, value: Value): bigint {
  if (!isNumeric(value)) throw badValue(`malformed mod, ${role} not a number`);
  const whole = truncateToLong(value);
  if (whole === undefined)
    throw badValue(`malformed mod, ${role} value is invalid: it does not fit a 64-bit integer`);
  return whole;
}

function parseMod(path: string, operand: Value): FilterNode {
  if (!isArray(operand)) throw badValue('malformed mod, needs to be an array');
  if (operand.length !== 2)
    throw badValue(`malformed mod, ${operand.length < 2 ? 'not enough' : 'too many'} elements`);
  const divisor = parseModPart('divisor', operand[0]);
  const remainder = parseModPart('remainder', operand[1]);
  if (divisor === 0n) throw badValue('divisor cannot be 0');
  const test = (value: Value): boolean => {
    const dividend = isNumeric(value) ? truncateToLong(value) : undefined;
    return dividend !== undefined && dividend % divisor === remainder;
  };
  return { kind: 'valueTest', path, operator: '$mod', operand, test };
}

function parseRegex(path: string, operand: Value, _scope: Scope, siblings: Doc): FilterNode {
  const options = siblings.has('$options') ? siblings.get('$options') : '';
  if (typeof options !== 'string') throw badValue('$options has to be a string');
  if (typeof operand === 'string') return regexNode(path, new Regex(operand, options));
  if (!(operand instanceof Regex)) throw badValue('$regex has to be a string');
  if (options !== '' && operand.options !== '') {
    const names = siblings.names();
    const code = names.indexOf('$options') < names.indexOf('$regex') ? 51074 : 51075;
    throw new MongoError(code, 'options set in both $regex and $options');
  }
  return regexNode(path, new Regex(operand.pattern, operand.options || options));
}

export const EVALUATION_OPERATORS: Readonly<Record<string, OperatorParser>> = {
  $mod: parseMod,
  $regex: parseRegex,
  $options: (_path, _operand, _scope, siblings) => {
    if (!siblings.has('$regex')) throw badValue('$options needs a $regex');
    return ALWAYS;
  },
};

function documentTest(
  operator: string,
  compile: (operand: Value, scope: Scope) => (document: Doc) => boolean,
): ClauseParser {
  return (operand, scope) => {
    if (scope.place === 'update') {
      throw new MongoError('QueryFeatureNotAllowed', `${operator} is not allowed in this context`);
    }
    if (scope.place === 'upsert' && operator === '$expr') {
      throw new MongoError(
        'QueryFeatureNotAllowed',
        '$expr is not allowed in the query predicate for an upsert',
      );
    }
    if (scope.place === 'element') {
      const code = operator === '$jsonSchema' ? 'QueryFeatureNotAllowed' : 'BadValue';
      throw new MongoError(code, `${operator} can only be applied to the top-level document`);
    }
    return { kind: 'documentTest', operator, operand, test: compile(operand, scope) };
  };
}

export const EVALUATION_CLAUSES: Readonly<Record<string, ClauseParser>> = {
  $expr: documentTest('$expr', (operand, { context }) => {
    const evaluate = compileExpression(operand, context);
    return (document) => isTruthy(evaluate(document));
  }),
  $jsonSchema: documentTest('$jsonSchema', (operand) => {
    if (!(operand instanceof Doc)) throw new MongoError('TypeMismatch', '$jsonSchema must be an object');
    return compileSchema(operand);
  }),
  $sampleRate: documentTest('$sampleRate', (operand, { context }) => {
    if (!isNumeric(operand)) throw badValue('argument to $sampleRate must be a numeric type');
    const rate = toNumber(operand);
    if (!(rate >= 0 && rate <= 1)) throw badValue('numeric argument to $sampleRate must be in [0, 1]');
    return () => context.random.fraction() < rate;
  }),
};
