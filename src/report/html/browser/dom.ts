/** The little of the DOM that the page uses. The real declarations would change the globals of the whole package. */

export interface PageEvent {
  readonly clientX: number;
  readonly clientY: number;
  readonly deltaX: number;
  readonly deltaY: number;
  readonly buttons: number;
  readonly pointerId: number;
  readonly key: string;
  readonly ctrlKey: boolean;
  readonly metaKey: boolean;
  preventDefault(): void;
}

export interface Listenable {
  addEventListener(type: string, listener: (event: PageEvent) => void, options?: { passive: boolean }): void;
}

export interface PageElement extends Listenable {
  textContent: string;
  hidden: boolean;
  readonly clientWidth: number;
  readonly dataset: Readonly<Record<string, string>>;
  readonly style: Record<string, string>;
  readonly classList: { toggle(name: string, on?: boolean): boolean };
  append(...children: (PageElement | string)[]): void;
  replaceChildren(...children: PageElement[]): void;
  getBoundingClientRect(): { readonly left: number; readonly top: number };
  scrollIntoView(options: { block: string }): void;
  setPointerCapture(id: number): void;
}

export interface Pen {
  fillStyle: string;
  strokeStyle: string;
  globalAlpha: number;
  lineWidth: number;
  font: string;
  textBaseline: string;
  scale(x: number, y: number): void;
  fillRect(x: number, y: number, width: number, height: number): void;
  strokeRect(x: number, y: number, width: number, height: number): void;
  clearRect(x: number, y: number, width: number, height: number): void;
  fillText(text: string, x: number, y: number): void;
  measureText(text: string): { readonly width: number };
  beginPath(): void;
  moveTo(x: number, y: number): void;
  lineTo(x: number, y: number): void;
  stroke(): void;
  fill(): void;
}

export interface Canvas extends PageElement {
  width: number;
  height: number;
  getContext(kind: "2d"): Pen;
}

export interface PageDocument {
  readonly documentElement: PageElement;
  getElementById(id: string): PageElement;
  querySelectorAll(selector: string): Iterable<PageElement>;
  createElement(tag: string): PageElement;
}

export interface PageWindow extends Listenable {
  readonly document: PageDocument;
  readonly devicePixelRatio: number;
  readonly innerWidth: number;
  matchMedia(query: string): Listenable & { readonly matches: boolean };
  getComputedStyle(element: PageElement): { getPropertyValue(name: string): string };
}
