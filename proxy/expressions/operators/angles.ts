// decimal.js knows about a thousand digits of pi, and a decimal angle can need six thousand.
import type { Big } from '../../bson/decimal.ts';

/** Above this, an angle is a whole number. */
const LARGEST_DIRECT_ANGLE = '1e300';
const KEPT_PLACES = 100;
/** Enough for the largest decimal's whole digits, those kept, and the series' rounding. */
const PI_PLACES = 6145 + KEPT_PLACES + 20;

let scaledTurn: bigint | undefined;

function arccot(value: bigint, scale: bigint): bigint {
  let sum = 0n;
  for (let power = scale / value, odd = 1n; power !== 0n; power /= -value * value, odd += 2n)
    sum += power / odd;
  return sum;
}

/** The angle, or if it is huge its remainder after whole turns. */
export function reducedAngle(angle: Big): Big {
  if (!angle.abs().gt(LARGEST_DIRECT_ANGLE)) return angle;
  const scale = 10n ** BigInt(PI_PLACES);
  // Machin's formula.
  scaledTurn ??= 32n * arccot(5n, scale) - 8n * arccot(239n, scale);
  const remainder = (BigInt(angle.toFixed()) * scale) % scaledTurn;
  const kept = remainder / 10n ** BigInt(PI_PLACES - KEPT_PLACES);
  return new (angle.constructor as typeof Big)(`${kept}e-${KEPT_PLACES}`);
}
