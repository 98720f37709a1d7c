import { doc } from '../../bson/builder.ts';
import type { Doc } from '../../bson/doc.ts';
import { Regex } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { type CompiledRegex, compileRegex, type RegexMatch } from '../../regex/regex.ts';
import { asString, isNullish, type Maybe, parseNamed } from '../../values/checks.ts';
import { checkValueSize, sizeOf } from '../../values/limits.ts';
import type { Operator, Operators } from '../compiler/compiler.ts';
import { type Call, Cost, charged, unfolded } from '../compiler/define.ts';
import { countCodePoints } from './strings.ts';

const UNITS_PER_MATCH = 2048;
const UNITS_PER_COMPILED_BYTE = 4096;
const INVALID_PATTERN = 51091;

function regexOf(regex: Maybe, options: Maybe, name: string): CompiledRegex | undefined {
  const isRegex = regex instanceof Regex;
  const pattern = isNullish(regex)
    ? undefined
    : asString(isRegex ? regex.pattern : regex, 51105, `${name}'s regex`);
  const flags = isNullish(options) ? undefined : asString(options, 51106, `${name}'s options`);
  if (isRegex && regex.options !== '' && flags !== undefined) {
    throw new MongoError(51107, `${name} found options in both 'regex' and 'options'`);
  }
  if (pattern?.includes('\0')) throw new MongoError(51109, 'A regular expression cannot contain a null byte');
  if (flags?.includes('\0'))
    throw new MongoError(51110, "A regular expression's options cannot contain a null byte");
  try {
    return pattern === undefined ? undefined : compileRegex(pattern, flags ?? (isRegex ? regex.options : ''));
  } catch (error) {
    if (error instanceof MongoError && error.code === INVALID_PATTERN)
      throw new MongoError(51111, `${name}: ${error.message}`);
    throw error;
  }
}

function regexOperator(
  whenNull: Maybe,
  apply: (regex: CompiledRegex, text: string, call: Call) => Maybe,
): Operator {
  const shape = {
    notObject: 51103,
    unknown: 31024,
    required: { input: 31022, regex: 31023 },
    optional: ['options'],
  } as const;
  return unfolded((spec, compiler, name) => {
    const parts = parseNamed(name, spec, shape);
    const operands = compiler.compileOperands([parts.input, parts.regex, parts.options ?? null]);
    const [, regexOperand, optionsOperand] = operands;
    if (compiler.isDecided(regexOperand) && compiler.isDecided(optionsOperand))
      regexOf(compiler.constantOf(regexOperand), compiler.constantOf(optionsOperand), name);
    const readers = operands.map((operand) => charged(operand, Cost.hash, compiler));
    const call = { name, compiler };
    let lastRegex: CompiledRegex | undefined;
    return (root) => {
      const [input, pattern, options] = readers.map((read) => read(root));
      const text = isNullish(input) ? undefined : asString(input, 51104, `${name}'s input`);
      const regex = regexOf(pattern, options, name);
      if (regex !== lastRegex) compiler.budget.spend(sizeOf(pattern) * UNITS_PER_COMPILED_BYTE);
      lastRegex = regex;
      return regex === undefined || text === undefined ? whenNull : apply(regex, text, call);
    };
  });
}

function describe(text: string, { index, end, captures }: RegexMatch, idx: number): Doc {
  return doc({ match: text.slice(index, end), idx, captures: captures.map((capture) => capture ?? null) });
}

function findAll(regex: CompiledRegex, text: string, { name, compiler }: Call): Doc[] {
  const found: Doc[] = [];
  let [countedTo, codePoints, size] = [0, 0, 0];
  for (let match = regex.exec(text); match !== undefined; ) {
    codePoints += countCodePoints(text, countedTo, match.index);
    countedTo = match.index;
    const description = describe(text, match, codePoints);
    found.push(description);
    size += sizeOf(description);
    checkValueSize(size, name);
    compiler.budget.spend(UNITS_PER_MATCH);
    const from: number =
      match.end > match.index ? match.end : match.end + ((text.codePointAt(match.end) ?? 0) > 0xffff ? 2 : 1);
    match = from < text.length ? regex.exec(text, from) : undefined;
  }
  return found;
}

export const REGEX_OPERATORS: Operators = {
  $regexMatch: regexOperator(false, (regex, text) => regex.test(text)),
  $regexFind: regexOperator(null, (regex, text) => {
    const match = regex.exec(text);
    return match === undefined ? null : describe(text, match, countCodePoints(text, 0, match.index));
  }),
  $regexFindAll: regexOperator([], findAll),
};
