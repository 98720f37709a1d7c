// Text reaches the page only as text nodes, never as markup: collection names are users' text.

export function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (found === null) throw new Error(`The page has no #${id}.`);
  return found;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: readonly (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = document.createElement(tag);
  if (className !== '') created.className = className;
  created.append(...children);
  return created;
}

/** Leaves equal text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

export interface KeyEntry {
  readonly label: string;
  readonly colour: string;
}

export function showKey(target: HTMLElement, entries: readonly KeyEntry[]): void {
  target.replaceChildren(
    ...entries.map(({ label, colour }) => {
      const swatch = element('i', '');
      swatch.style.background = colour;
      return element('span', '', swatch, label);
    }),
  );
}
