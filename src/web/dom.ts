type Child = Node | string;

/** Makes an element. A string only ever becomes text, so nothing from the device is read as markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function button(label: string, spoken: string, onclick: () => void): HTMLButtonElement {
  return make("button", { type: "button", ariaLabel: spoken, onclick }, label);
}

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

/** Leaves unchanged text alone, so that a selection in it stays and a screen reader does not repeat it. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

const drawnFrom = new WeakMap<Element, string>();

/** Rebuilds an element's children only when `data` has changed, so that focus and selection stay. */
export function draw(parent: Element, data: unknown, children: () => Node[]): void {
  const key = JSON.stringify(data);
  if (drawnFrom.get(parent) !== key) parent.replaceChildren(...children());
  drawnFrom.set(parent, key);
}
