import type { Task } from '../../storage/platform/task.ts';
import type { Doc } from '../bson/doc.ts';

/** Documents on demand. A stream holds nothing but memory between calls, so it can simply be dropped. */
export interface DocStream {
  /** Undefined at the end, and from then on. A document stays valid after later calls. */
  next(): Task<Doc | undefined>;
}

export function streamOf(documents: readonly Doc[]): DocStream {
  let index = 0;
  return {
    *next(): Task<Doc | undefined> {
      return documents[index++];
    },
  };
}

/** Runs `open` when the first document is asked for. */
export function lazyStream(open: () => Task<DocStream>): DocStream {
  let stream: DocStream | undefined;
  return {
    *next(): Task<Doc | undefined> {
      stream ??= yield* open();
      return yield* stream.next();
    },
  };
}
