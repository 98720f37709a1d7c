import type { Page } from '../tree/page.ts';

/** Pages from least to most recently used, linked through the pages themselves. */
export class PageList {
  oldest: Page | undefined = undefined;
  #newest: Page | undefined = undefined;

  append(page: Page): void {
    page.list = this;
    page.older = this.#newest;
    if (this.#newest === undefined) this.oldest = page;
    else this.#newest.newer = page;
    this.#newest = page;
  }

  remove(page: Page): void {
    const { older, newer } = page;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.#newest = older;
    else newer.older = older;
    page.list = undefined;
    page.older = undefined;
    page.newer = undefined;
  }

  refresh(page: Page): void {
    this.remove(page);
    this.append(page);
  }
}
