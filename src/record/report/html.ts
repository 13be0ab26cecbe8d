/** Markup in which text stays text: whatever is put into the `html` template is escaped, unless it is `Html` already. */
import { printable } from '../../common/printable.ts';

export class Html {
  readonly markup: string;

  constructor(markup: string) {
    this.markup = markup;
  }
}

/** `false` and `undefined` give nothing. */
export type Content = Html | string | number | false | undefined | readonly Content[];

function markupOf(content: Content): string {
  if (content === undefined || content === false) return '';
  if (content instanceof Html) return content.markup;
  if (typeof content === 'object') return content.map(markupOf).join('');
  return printable(String(content)).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.map((part, at) => part.replace(/\n\s+/g, '\n') + markupOf(contents[at])).join(''));
}

/** For a script element, where entities mean nothing and only `<` can end the text. */
export function inlineJson(value: unknown): Html {
  return new Html(JSON.stringify(value).replaceAll('<', '\\u003c'));
}

export function definitions(entries: readonly (readonly [Content, Content])[], className: string): Html {
  const items = entries.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`);
  return html`<dl class="${className}">${items}</dl>`;
}

export function section(title: string, content: Content): Html {
  return html`<section><h2>${title}</h2>${content}</section>`;
}
