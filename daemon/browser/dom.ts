/** All text enters a page through here, as text nodes. Nothing is ever parsed as HTML. */
export type Content = Node | string | number | null | undefined;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...contents: Content[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...contents.map((content) => (content instanceof Node ? content : visible(content))));
  return made;
}

/** Control characters, such as those that turn the text around, are shown for what they are. */
export function visible(text: Exclude<Content, Node>): string {
  return String(text ?? '–').replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');
}

export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

/** Leaves it alone if nothing has changed, so that a selection or a finger's place is not lost. */
export function fill(id: string, ...contents: Content[]): void {
  const target = byId(id, HTMLElement);
  const fresh = element('div', '', ...contents);
  if (fresh.innerHTML !== target.innerHTML) target.replaceChildren(...fresh.childNodes);
}

export function table(
  headings: readonly Content[],
  rows: readonly (readonly Content[])[],
  ifEmpty = '',
): HTMLElement {
  if (rows.length === 0) return element('p', 'quiet', ifEmpty);
  const row = (tag: 'th' | 'td', cells: readonly Content[]): HTMLElement =>
    element(
      'tr',
      '',
      ...cells.map((cell) =>
        cell instanceof HTMLTableCellElement ? cell : element(tag, '', cell),
      ),
    );
  const body = element('tbody', '', ...rows.map((cells) => row('td', cells)));
  return element(
    'div',
    'scrolls',
    element('table', '', element('thead', '', row('th', headings)), body),
  );
}

export function setOptions(
  select: HTMLSelectElement,
  options: readonly (readonly [value: string, text: string])[],
): void {
  const { value } = select;
  fill(select.id, ...options.map(([own, text]) => new Option(visible(text), own)));
  select.value = value;
  if (select.selectedIndex < 0) select.selectedIndex = 0;
}

export const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;
