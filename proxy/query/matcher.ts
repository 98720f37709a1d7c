// Turns a parsed filter into closures over BSON bytes.
import type { Collator } from '../bson/compare.ts';
import { Doc } from '../bson/doc.ts';
import { BsonType, Regex, type Value } from '../bson/value.ts';
import { compileRegex } from '../regex/regex.ts';
import { decodeCounted, spendSteps } from '../values/work-limit.ts';
import { comparisonTest, OperandSet } from './comparison-tests.ts';
import { FieldFinder } from './paths/field-finder.ts';
import { alongPath, MISSING, someElement, type ValueTest } from './paths/path-walk.ts';
import type { FilterNode, PathNode } from './tree/filter-tree.ts';

const SHORT_CONJUNCTION = 32;

/** Matches text, and a stored regular expression that is written the same way. */
function regexTest({ pattern, options }: Regex): ValueTest {
  const compiled = compileRegex(pattern, options);
  return (bytes, type, offset) => {
    if (type !== BsonType.string && type !== BsonType.symbol && type !== BsonType.regex) return false;
    const value = decodeCounted(bytes, type === BsonType.regex ? type : BsonType.string, offset);
    if (value instanceof Regex) return value.pattern === pattern && value.options === options;
    return compiled.test(value as string);
  };
}

function allOf(tests: readonly ValueTest[]): ValueTest {
  return (bytes, type, offset, details) => {
    spendSteps(tests.length);
    for (const test of tests) if (!test(bytes, type, offset, details)) return false;
    return true;
  };
}

/** As in MongoDB, a branch of an `$or` gives no position. */
function anyOf(tests: readonly ValueTest[]): ValueTest {
  return (bytes, type, offset) => {
    spendSteps(tests.length);
    for (const test of tests) if (test(bytes, type, offset)) return true;
    return false;
  };
}

function negated(test: ValueTest): ValueTest {
  return (bytes, type, offset) => !test(bytes, type, offset);
}

function leafTest(node: PathNode, collator: Collator | undefined): ValueTest {
  switch (node.kind) {
    case 'compare':
      return comparisonTest(node.operator, node.value, collator);
    case 'in': {
      const operands = new OperandSet(node.values, collator);
      const isListed: ValueTest = (bytes, type, offset) => operands.indexOf(bytes, type, offset) >= 0;
      return node.regexes.length === 0 ? isListed : anyOf([isListed, ...node.regexes.map(regexTest)]);
    }
    case 'regex':
      return regexTest(node.regex);
    case 'exists':
      return (_bytes, type) => type !== MISSING;
    case 'type':
      return (_bytes, type) => node.types.includes(type);
    case 'valueTest':
      return (bytes, type, offset) => type !== MISSING && node.test(decodeCounted(bytes, type, offset));
    case 'elemMatch': {
      const child = compileNode(node.child, collator, node.of);
      const test: ValueTest =
        node.of === 'value'
          ? child
          : (bytes, type, offset) =>
              (type === BsonType.object || type === BsonType.array) && child(bytes, type, offset);
      return (bytes, type, offset, details) =>
        type === BsonType.array && someElement(bytes, offset, test, details);
    }
  }
}

function pathTest(node: PathNode, collator: Collator | undefined, fields?: FieldFinder): ValueTest {
  const isAboutArray = node.kind === 'elemMatch' || (node.kind === 'valueTest' && node.operator === '$size');
  return alongPath(node.path, leafTest(node, collator), !isAboutArray, fields);
}

/** Finds every value of a long `$all` in one pass over the array. */
function containsAll(path: string, values: readonly Value[], collator: Collator | undefined): ValueTest {
  const operands = new OperandSet(values, collator);
  const found = new Set<number>();
  const isLastToFind: ValueTest = (bytes, type, offset) => {
    const index = operands.indexOf(bytes, type, offset);
    return index >= 0 && found.add(index).size === operands.size;
  };
  const test = alongPath(path, isLastToFind, true);
  return (bytes, type, offset, details) => {
    found.clear();
    return test(bytes, type, offset, details);
  };
}

function longConjunction(
  nodes: readonly FilterNode[],
  collator: Collator | undefined,
  fields?: FieldFinder,
): ValueTest {
  const valuesByPath = new Map<string, Value[]>();
  const others: ValueTest[] = [];
  for (const node of nodes) {
    if (node.kind !== 'compare' || node.operator !== '$eq')
      others.push(nodeTest(node, collator, 'object', fields));
    else if (valuesByPath.get(node.path)?.push(node.value) === undefined)
      valuesByPath.set(node.path, [node.value]);
  }
  return allOf([
    ...[...valuesByPath].map(([path, values]) => containsAll(path, values, collator)),
    ...others,
  ]);
}

/** The subject is an `object`, in which paths are followed, or a `value` that is tested as it is. */
export function compileNode(
  node: FilterNode,
  collator: Collator | undefined,
  subject: 'object' | 'value',
): ValueTest {
  if (subject === 'value' || !('children' in node)) return nodeTest(node, collator, subject);
  const fields = new FieldFinder();
  const test = nodeTest(node, collator, subject, fields);
  return (bytes, type, offset, details) => {
    fields.turnTo(offset);
    return test(bytes, type, offset, details);
  };
}

function nodeTest(
  node: FilterNode,
  collator: Collator | undefined,
  subject: 'object' | 'value',
  fields?: FieldFinder,
): ValueTest {
  if (node.kind === 'and' && node.children.length > SHORT_CONJUNCTION && subject === 'object') {
    return longConjunction(node.children, collator, fields);
  }
  switch (node.kind) {
    case 'and':
    case 'or':
    case 'nor': {
      const children = node.children.map((child) => nodeTest(child, collator, subject, fields));
      if (node.kind === 'and') return allOf(children);
      return node.kind === 'or' ? anyOf(children) : negated(anyOf(children));
    }
    case 'not':
      return negated(nodeTest(node.child, collator, subject, fields));
    case 'documentTest':
      return (bytes, _type, offset, details) => node.test(new Doc(bytes, offset), details);
    default:
      return subject === 'value' ? leafTest(node, collator) : pathTest(node, collator, fields);
  }
}
