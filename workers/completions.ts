/** Requests that the model has answered, held until their time comes. */
export class Completions {
  /** The latest first. Requests mostly finish in order, and few are open at once, so a sorted list will do. */
  readonly #held: { readonly dueMs: number; readonly requestId: number }[] = [];

  get nextDueMs(): number {
    return this.#held.at(-1)?.dueMs ?? Number.POSITIVE_INFINITY;
  }

  hold(requestId: number, dueMs: number): void {
    const index = this.#held.findIndex((other) => other.dueMs <= dueMs);
    this.#held.splice(index < 0 ? this.#held.length : index, 0, { dueMs, requestId });
  }

  takeDue(nowMs: number): number[] {
    const held = this.#held;
    let start = held.length;
    while (start > 0 && held[start - 1].dueMs <= nowMs) start--;
    return held
      .splice(start)
      .map(({ requestId }) => requestId)
      .reverse();
  }
}
