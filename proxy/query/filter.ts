import type { Collator } from '../bson/compare.ts';
import type { Doc } from '../bson/doc.ts';
import { BsonType } from '../bson/value.ts';
import type { QueryContext } from './context.ts';
import { parseFilter } from './filter-parser.ts';
import type { FilterNode } from './filter-tree.ts';
import { compileNode } from './matcher.ts';
import type { MatchDetails, ValueTest } from './path-walk.ts';
import { beginDocument, endDocument } from './work-limit.ts';

export class Filter {
  readonly source: Doc;
  readonly root: FilterNode;
  readonly #collator: Collator | undefined;
  /** Built on first use, since an index often answers the whole filter. */
  #test: ValueTest | undefined;

  constructor(source: Doc, root: FilterNode, collator: Collator | undefined) {
    this.source = source;
    this.root = root;
    this.#collator = collator;
  }

  matches(document: Doc): boolean {
    return this.#run(document, undefined);
  }

  /** The index of the array element that made the document match, if one did. */
  matchedPosition(document: Doc): number | undefined {
    const details: MatchDetails = { position: undefined };
    return this.#run(document, details) ? details.position : undefined;
  }

  #run(document: Doc, details: MatchDetails | undefined): boolean {
    this.#test ??= compileNode(this.root, this.#collator, 'object');
    beginDocument();
    try {
      return this.#test(document.buffer, BsonType.object, document.start, details);
    } finally {
      endDocument();
    }
  }
}

export function compileFilter(source: Doc, context: QueryContext): Filter {
  return new Filter(source, parseFilter(source, { context, place: 'document' }), context.collator);
}
