// Functions of points: x is the sort value, and y the input.
import { compareValues } from '../../bson/compare.ts';
import { isNumeric, multiplyNumbers, type Numeric, subtractNumbers } from '../../bson/numbers.ts';
import { DateTime, type Value } from '../../bson/value.ts';
import { millisecondsIn, parseUnit } from '../../dates/units.ts';
import { MongoError } from '../../errors.ts';
import { compileExpression, type Expression } from '../../expressions/expression.ts';
import { add, asNumber, divideNumbers, isZero, subtract } from '../../expressions/operators/arithmetic.ts';
import { isNullish, parseNamed, wrongType } from '../../values/checks.ts';
import { type Bounds, parseBounds } from './bounds.ts';
import {
  atOnce,
  betweenEnds,
  checkNoWindow,
  checkSorted,
  inputAt,
  PARSE_FAULT,
  type Partition,
  sliding,
  type WindowCompiler,
  type WindowFunction,
} from './function.ts';
import { Covariance, Integral, type Kind, type Point } from './statistics.ts';

function positionOf(position: Value, code: number | 'TypeMismatch', name: string): Numeric {
  return position instanceof DateTime
    ? position.milliseconds
    : asNumber(position, code, `the sortBy of ${name}`);
}

export const linearFill: WindowCompiler = (usage) => {
  checkNoWindow(usage);
  checkSorted(usage, 605001, true);
  return atOnce(compileExpression(usage.argument, usage.context), ({ valueAt, positions }) => {
    const x = (index: number): Numeric => positionOf(positions[index], 'TypeMismatch', usage.name);
    const y = (index: number): Numeric => asNumber(valueAt(index), 'TypeMismatch', usage.name);
    let [before, after] = [-1, 0];
    return (index) => {
      const known = isNullish(valueAt(index)) ? undefined : y(index);
      const here = x(index);
      if (index > 0 && isNumeric(positions[index - 1]) !== isNumeric(positions[index]))
        throw new MongoError('TypeMismatch', '$linearFill cannot mix numbers and dates in the sortBy field');
      if (index > 0 && compareValues(x(index - 1), here) === 0)
        throw new MongoError(6050106, '$linearFill cannot have repeated values in the sortBy field');
      if (known !== undefined) {
        before = index;
        return known;
      }
      while (after < positions.length && (after < index || isNullish(valueAt(after)))) after++;
      if (before < 0 || after === positions.length) return null;
      const run = subtractNumbers(x(after), x(before));
      const slope = divideNumbers(subtractNumbers(y(after), y(before)), run);
      return add([y(before), multiplyNumbers(subtractNumbers(here, x(before)), slope)]);
    };
  });
};

/** `$derivative` and `$integral`. With a unit x is a date, and `scale` is the unit's milliseconds. */
function calculus(
  build: (input: Expression, bounds: Bounds, scale: number | undefined) => WindowFunction,
): WindowCompiler {
  return (usage) => {
    const { name, context } = usage;
    const shape = {
      notObject: PARSE_FAULT,
      unknown: PARSE_FAULT,
      required: { input: PARSE_FAULT },
      optional: ['unit'],
    } as const;
    const bounds = parseBounds(usage.window, usage.sort, context);
    const { input, unit } = parseNamed(name, usage.argument, shape);
    const scale = unit === undefined ? undefined : millisecondsIn(parseUnit(unit));
    if (unit !== undefined && scale === undefined)
      throw new MongoError(5490710, `The unit of ${name} must be a week or less`);
    checkSorted(usage, PARSE_FAULT, true);
    if (name === '$derivative' && usage.window === undefined)
      throw new MongoError(PARSE_FAULT, '$derivative needs a window');
    return build(compileExpression(input, context), bounds, scale);
  };
}

function checkUnit(
  position: Value,
  scale: number | undefined,
  codes: readonly [number, number],
  name: string,
): void {
  if (position instanceof DateTime === (scale !== undefined)) return;
  const wanted = scale === undefined ? 'a number, as it has no unit' : 'a date, as it has a unit';
  throw wrongType(codes[scale === undefined ? 1 : 0], `The sortBy of ${name}`, wanted, position);
}

export const derivative = calculus((input, bounds, scale) =>
  betweenEnds(input, bounds, ({ valueAt, positions }, first, last) => {
    const ends = [positions[first], positions[last]];
    for (const end of ends) checkUnit(end, scale, [5624900, 5624901], '$derivative');
    const [left, right] = ends.map((end) => positionOf(end, 5624902, '$derivative'));
    const run = subtractNumbers(right, left);
    const rise = subtract([valueAt(last), valueAt(first)]);
    if (isNullish(rise))
      throw new MongoError(5624903, 'The input of $derivative must not be null or missing');
    const amount = asNumber(rise, 'TypeMismatch', '$derivative');
    if (isZero(run)) return null;
    return scale === undefined
      ? divideNumbers(amount, run)
      : multiplyNumbers(divideNumbers(amount, run), scale);
  }),
);

export const integral = calculus((input, bounds, scale) => {
  const pointAt = ({ valueAt, positions }: Partition, index: number): Point => {
    const value = valueAt(index);
    const point = [
      positionOf(positions[index], 5423900, '$integral'),
      asNumber(value, 5423900, '$integral'),
    ] as const;
    checkUnit(positions[index], scale, [5423901, 5423902], '$integral');
    return point;
  };
  return { input, over: sliding(bounds, () => new Integral(scale), pointAt) };
});

export function covariance(kind: Kind): WindowCompiler {
  return ({ argument, window, sort, context }) => ({
    input: compileExpression(argument, context),
    over: sliding(parseBounds(window, sort, context), () => new Covariance(kind), inputAt),
  });
}
