import type { Collator } from '../bson/compare.ts';
import type { Doc } from '../bson/doc.ts';
import { BsonType } from '../bson/value.ts';
import { parsingFirst } from '../expressions/expression.ts';
import type { QueryContext } from '../values/context.ts';
import { beginDocument, endDocument } from '../values/work-limit.ts';
import { compileNode } from './matcher.ts';
import { normalForm } from './normal-form.ts';
import { parseFilter } from './parser/filter-parser.ts';
import type { MatchDetails, ValueTest } from './paths/path-walk.ts';
import type { FilterNode } from './tree/filter-tree.ts';

function run(test: ValueTest, document: Doc, details: MatchDetails | undefined): boolean {
  beginDocument();
  try {
    return test(document.buffer, BsonType.object, document.start, details);
  } finally {
    endDocument();
  }
}

function uses(node: FilterNode, operator: string): boolean {
  if (node.kind === 'documentTest') return node.operator === operator;
  return 'children' in node && node.children.some((child) => uses(child, operator));
}

export class Filter {
  readonly source: Doc;
  readonly root: FilterNode;
  readonly #collator: Collator | undefined;
  /** Built on first use, since an index often answers the whole filter. */
  #test: ValueTest | undefined;
  #positionTest: ValueTest | undefined;

  constructor(source: Doc, root: FilterNode, collator: Collator | undefined) {
    this.source = source;
    this.root = root;
    this.#collator = collator;
  }

  matches(document: Doc): boolean {
    this.#test ??= compileNode(this.uses('$expr') ? this.normalForm() : this.root, this.#collator, 'object');
    return run(this.#test, document, undefined);
  }

  /** Takes an operator that looks at the whole document, such as `$expr`. */
  uses(operator: string): boolean {
    return uses(this.root, operator);
  }

  normalForm(): FilterNode {
    return normalForm(this.root, this.#collator);
  }

  /** The index of the array element that made the document match, if one did. Of several, the last one found. */
  matchedPosition(document: Doc): number | undefined {
    this.#positionTest ??= compileNode(this.normalForm(), this.#collator, 'object');
    const details: MatchDetails = { position: undefined };
    return run(this.#positionTest, document, details) ? details.position : undefined;
  }
}

export function compileFilter(
  source: Doc,
  context: QueryContext,
  place: 'document' | 'upsert' = 'document',
): Filter {
  return new Filter(
    source,
    parsingFirst(context, (inner) => parseFilter(source, { context: inner, place })),
    context.collator,
  );
}
