import { unsupported } from '../arguments.ts';
import { ACCUMULATING_OPERATORS } from './accumulating.ts';
import { ARITHMETIC_OPERATORS } from './arithmetic.ts';
import { ARRAY_OPERATORS } from './arrays.ts';
import type { Operator, Operators } from './compiler.ts';
import { CONVERSION_OPERATORS } from './conversion.ts';
import { DATE_OPERATORS } from './dates.ts';
import { LOGIC_OPERATORS } from './logic.ts';
import { OBJECT_OPERATORS } from './objects.ts';
import { REGEX_OPERATORS } from './regexes.ts';
import { SET_OPERATORS } from './sets.ts';
import { STRING_OPERATORS } from './strings.ts';
import { TRANSCENDENTAL_OPERATORS } from './transcendental.ts';
import { VARIABLE_OPERATORS } from './variables.ts';

const refuse: Operator = (_spec, _compiler, name) => {
  throw unsupported(name);
};

export const OPERATORS: Operators = {
  ...ARITHMETIC_OPERATORS,
  ...ARRAY_OPERATORS,
  ...ACCUMULATING_OPERATORS,
  ...CONVERSION_OPERATORS,
  ...DATE_OPERATORS,
  ...REGEX_OPERATORS,
  ...STRING_OPERATORS,
  ...LOGIC_OPERATORS,
  ...OBJECT_OPERATORS,
  ...SET_OPERATORS,
  ...TRANSCENDENTAL_OPERATORS,
  ...VARIABLE_OPERATORS,
  $function: refuse,
  $toHashedIndexKey: refuse,
};
