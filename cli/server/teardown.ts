/** Closes what was opened, last first. One failure does not keep the rest open. */
export class Teardown {
  readonly #parts: { close(): unknown }[] = [];
  #closed: Promise<void> | undefined;

  add<Part extends { close(): unknown }>(part: Part): Part {
    this.#parts.unshift(part);
    return part;
  }

  /** Rejects with the first failure. Calling it again gives the same promise. */
  close(): Promise<void> {
    this.#closed ??= this.#closeAll();
    return this.#closed;
  }

  async #closeAll(): Promise<void> {
    const failures: unknown[] = [];
    for (const part of this.#parts) {
      try {
        await part.close();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
