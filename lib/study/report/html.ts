/** Markup. Anything else that goes into a page is text, and is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join("");
  if (content === false || content === undefined) return "";
  return String(content).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.reduce((whole, part, i) => whole + render(contents[i - 1]) + part));
}

export function table(head: string[], rows: Content[][]): Html {
  const body = rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`);
  return markup`<div class="scroll"><table><thead><tr>${
    head.map((cell) => markup`<th>${cell}</th>`)
  }</tr></thead><tbody>${body}</tbody></table></div>\n`;
}

export function section(title: string, caption: Content, ...body: Content[]): Html {
  return markup`<section><h2>${title}</h2>${
    caption ? markup`<p class="caption">${caption}</p>` : ""
  }\n${body}</section>\n`;
}

/** Figures side by side, as many as fit. */
export function panels(size: "small" | "large", figures: Content[]): Html {
  return markup`<div class="panels ${size}">${figures}</div>\n`;
}
