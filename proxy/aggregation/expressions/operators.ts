import { unsupported } from '../arguments.ts';
import { ARITHMETIC_OPERATORS } from './arithmetic.ts';
import { ARRAY_OPERATORS } from './arrays.ts';
import type { Operator, Operators } from './compiler.ts';
import { LOGIC_OPERATORS } from './logic.ts';
import { OBJECT_OPERATORS } from './objects.ts';
import { SET_OPERATORS } from './sets.ts';
import { TRANSCENDENTAL_OPERATORS } from './transcendental.ts';
import { VARIABLE_OPERATORS } from './variables.ts';

const refuse: Operator = (_spec, _compiler, name) => {
  throw unsupported(name);
};

export const OPERATORS: Operators = {
  ...ARITHMETIC_OPERATORS,
  ...ARRAY_OPERATORS,
  ...LOGIC_OPERATORS,
  ...OBJECT_OPERATORS,
  ...SET_OPERATORS,
  ...TRANSCENDENTAL_OPERATORS,
  ...VARIABLE_OPERATORS,
  $function: refuse,
  $toHashedIndexKey: refuse,
};
