import { compareValues } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import {
  addNumbers,
  isNumeric,
  multiplyNumbers,
  type Numeric,
  subtractNumbers,
  toDecimal,
  toNumber,
} from '../../bson/numbers.ts';
import { Decimal128, Double } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { compileExpression, constantOf } from '../../expressions/expression.ts';
import { divideNumbers } from '../../expressions/operators/arithmetic.ts';
import { asInt, asLong, atLeast, isNullish, type Maybe, parseNamed } from '../../values/checks.ts';
import { followPath } from '../../values/path-values.ts';
import { parseBounds } from './bounds.ts';
import {
  atOnce,
  betweenEnds,
  checkNoWindow,
  checkSorted,
  PARSE_FAULT,
  type WindowCompiler,
} from './function.ts';

export function ranking(next: (rank: number, index: number, isTied: boolean) => number): WindowCompiler {
  return (usage) => {
    checkNoWindow(usage, 5371601);
    if (!(usage.argument instanceof Doc && usage.argument.isEmpty))
      throw new MongoError(5371603, `${usage.name} takes an empty object`);
    checkSorted(usage, 5371602, true);
    // Unlike the sort, a rank tells missing from null, and takes an array whole.
    const path = usage.sort?.fields[0].path.split('.') ?? [];
    return atOnce(
      (document) => followPath(document, path) === undefined,
      ({ valueAt: isMissingAt, positions }) => {
        let rank = 0;
        return (index) => {
          const isTied =
            index > 0 &&
            isMissingAt(index - 1) === isMissingAt(index) &&
            compareValues(positions[index - 1], positions[index], usage.context.collator) === 0;
          rank = next(rank, index, isTied);
          return rank;
        };
      },
    );
  };
}

export const shift: WindowCompiler = (usage) => {
  const { name, argument, context } = usage;
  const parts = parseNamed(name, argument, {
    notObject: PARSE_FAULT,
    unknown: PARSE_FAULT,
    required: { output: PARSE_FAULT, by: PARSE_FAULT },
    optional: ['default'],
  });
  checkNoWindow(usage);
  checkSorted(usage, PARSE_FAULT, false);
  const by = asInt(parts.by, PARSE_FAULT, "$shift's by");
  const fallback = constantOf(parts.default ?? null, context);
  if (fallback === undefined) throw new MongoError(PARSE_FAULT, "$shift's default must be a constant");
  return atOnce(compileExpression(parts.output, context), ({ valueAt, positions }) => (index) => {
    const value = index + by in positions ? valueAt(index + by) : undefined;
    return value === undefined ? fallback : value;
  });
};

export function atEnd(end: 'first' | 'last'): WindowCompiler {
  return ({ argument, window, sort, context }) =>
    betweenEnds(
      compileExpression(argument, context),
      parseBounds(window, sort, context),
      ({ valueAt }, first, last) => valueAt(end === 'first' ? first : last) ?? null,
    );
}

function smoothingFactor(count: Maybe, alpha: Maybe): Numeric {
  if ((count === undefined) === (alpha === undefined))
    throw new MongoError(PARSE_FAULT, "$expMovingAvg takes one of 'N' and 'alpha'");
  if (alpha === undefined)
    return divideNumbers(
      toDecimal(2),
      BigInt(atLeast(1, asLong(count, PARSE_FAULT, "'N'"), PARSE_FAULT, "'N'")) + 1n,
    );
  if (isNumeric(alpha) && toNumber(alpha) > 0 && toNumber(alpha) < 1) return toDecimal(alpha);
  throw new MongoError(PARSE_FAULT, "'alpha' must be a number between 0 and 1");
}

/** Works in decimals, as MongoDB does, and gives doubles until it has met one. */
export const expMovingAvg: WindowCompiler = (usage) => {
  const shape = {
    notObject: PARSE_FAULT,
    unknown: PARSE_FAULT,
    required: { input: PARSE_FAULT },
    optional: ['N', 'alpha'],
  } as const;
  const parts = parseNamed(usage.name, usage.argument, shape);
  checkNoWindow(usage);
  checkSorted(usage, PARSE_FAULT, false);
  const alpha = smoothingFactor(parts.N, parts.alpha);
  const rest = subtractNumbers(1, alpha);
  return atOnce(compileExpression(parts.input, usage.context), ({ valueAt }) => {
    let average: Numeric | undefined;
    let hasDecimal = false;
    return (index) => {
      const value = valueAt(index);
      if (isNumeric(value)) {
        hasDecimal ||= value instanceof Decimal128;
        average =
          average === undefined
            ? toDecimal(value)
            : addNumbers(multiplyNumbers(value, alpha), multiplyNumbers(average, rest));
      }
      if (average === undefined) return null;
      return hasDecimal ? average : new Double(toNumber(average));
    };
  });
};

export const carryForward: WindowCompiler = (usage) => {
  checkNoWindow(usage);
  return atOnce(compileExpression(usage.argument, usage.context), ({ valueAt }) => {
    let last: Maybe = null;
    return (index) => {
      if (!isNullish(valueAt(index))) last = valueAt(index);
      return last;
    };
  });
};
