import type { Doc } from '../bson/doc.ts';

/** One command, from any opcode or from a simulated client. Its documents are valid BSON. */
export interface CommandRequest {
  readonly database: string;
  readonly body: Doc;
  /** OP_MSG's kind-1 sections, each of which stands for an array field of the body. */
  readonly sequences?: ReadonlyMap<string, readonly Doc[]>;
}

/** Hears of every command as its reply is ready. `op` is a known command's name, or `unknown`. */
export type OperationObserver = (op: string, durationMs: number, errorName: string | undefined) => void;
