import { html as escapingTemplate } from 'hono/html';
import type { HtmlEscapedString } from 'hono/utils/html';
import { STYLE } from './style.ts';

/** Markup that is safe to put in a page. Only {@link html} and the functions built on it make one. */
export type Html = HtmlEscapedString;

/** Text is escaped and {@link Html} is not; `false` and `undefined` leave nothing. */
export type Content = Html | string | number | false | undefined | readonly Content[];

/** Hono's escaping template, which is synchronous when given no promise. Quote every attribute. */
export const html = escapingTemplate as (strings: TemplateStringsArray, ...values: Content[]) => Html;

/** A whole document that loads nothing and runs no script, light or dark as the reader prefers. */
export function page({ title, subtitle, body }: { title: string; subtitle?: Content; body: Content }): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<header><p class="brand">Snapseek</p><h1>${title}</h1>${subtitle && html`<p class="note">${subtitle}</p>`}</header>
<main>${body}</main>
</body>
</html>
`.toString();
}

export const section = (heading: string, ...body: Content[]) => html`<section><h2>${heading}</h2>${body}</section>`;

/** A quiet paragraph, for method and caveats. */
export const note = (text: Content) => html`<p class="note">${text}</p>`;

/** Puts charts side by side where the page is wide enough. */
export const columns = (...items: Content[]) => html`<div class="columns">${items}</div>`;

export const badge = (tone: 'good' | 'bad' | 'warn', text: Content) => html`<span class="badge ${tone}">${text}</span>`;

/** A row of headline figures. */
export function figures(items: readonly { label: string; value: Content; detail?: Content }[]): Html {
  const tiles = items.map(
    ({ label, value, detail }) =>
      html`<div><dt>${label}</dt><dd>${value}</dd>${detail && html`<dd>${detail}</dd>`}</div>`,
  );
  return html`<dl class="figures">${tiles}</dl>`;
}

/** The first row is the header. The first column is set to the left and the others to the right. */
export function table([header = [], ...rows]: readonly (readonly Content[])[]): Html {
  const head = header.map((cell) => html`<th scope="col">${cell}</th>`);
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  return html`<div class="table"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}
