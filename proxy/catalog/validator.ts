import { doc } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { ErrorCode, MongoError } from '../errors.ts';
import type { Filter } from '../query/filter.ts';
import { explainMismatch } from '../query/mismatch.ts';
import type { Collation } from '../values/collation.ts';
import { compileStoredFilter } from './indexes/stored-query.ts';

/** Our own limits on work say nothing about the document. */
const LIMIT_CODES: readonly number[] = [ErrorCode.OperationFailed, ErrorCode.ExceededMemoryLimit];

/** As in MongoDB, a document on which an expression fails does not pass. */
function passes(filter: Filter, document: Doc): boolean {
  try {
    return filter.matches(document);
  } catch (error) {
    if (error instanceof MongoError && !LIMIT_CODES.includes(error.code)) return false;
    throw error;
  }
}

/** A collection's `validator`, with its `validationLevel` and `validationAction`. */
export class Validator {
  /** A document that fails is stored all the same. */
  readonly onlyWarns: boolean;
  readonly #isModerate: boolean;
  readonly #collation: Collation | undefined;
  /** A filter fixes `$$NOW` when it is compiled. */
  readonly #readsTime: boolean;
  #filter: Filter;
  #filterMs: number | undefined;

  private constructor(rule: Doc, options: Doc, collation: Collation | undefined) {
    this.onlyWarns = options.get('validationAction') === 'warn';
    this.#isModerate = options.get('validationLevel') === 'moderate';
    this.#collation = collation;
    this.#readsTime = rule.bytes().includes('$$NOW');
    this.#filter = compileStoredFilter(rule, collation);
  }

  static of(options: Doc, collation: Collation | undefined): Validator | undefined {
    const rule = options.get('validator');
    if (!(rule instanceof Doc) || rule.isEmpty) return undefined;
    const validator = new Validator(rule, options, collation);
    return options.get('validationLevel') === 'off' ? undefined : validator;
  }

  accepts(document: Doc, previous: Doc | undefined, nowMs: number): boolean {
    if (this.#readsTime && nowMs !== this.#filterMs) {
      this.#filter = compileStoredFilter(this.#filter.source, this.#collation, nowMs);
      this.#filterMs = nowMs;
    }
    if (passes(this.#filter, document)) return true;
    return this.#isModerate && previous !== undefined && !passes(this.#filter, previous);
  }

  failure(document: Doc, nowMs: number): MongoError {
    const matches = (clause: Doc): boolean =>
      passes(compileStoredFilter(clause, this.#collation, nowMs), document);
    const details = explainMismatch(this.#filter.source, document, matches);
    const errInfo = doc({ failingDocumentId: document.get('_id'), details });
    return new MongoError('DocumentValidationFailure', 'Document failed validation', doc({ errInfo }));
  }
}
