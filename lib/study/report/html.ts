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

/** The characters that fit across a page, with so many for the gap after a column. A cell that is longer than `cell` wraps. */
const WIDTH = { page: 126, gap: 3, cell: 28 };

/** One that is too wide for a page becomes several, each with the first `keys` columns. */
export function table(head: string[], rows: Content[][], keys: number = 1): Html {
  const widths = head.map((title, i) =>
    WIDTH.gap + Math.min(
      WIDTH.cell,
      rows.reduce(
        (most, row) => Math.max(most, render(row[i]).replace(/<[^>]*>|#\d+;/g, "").length),
        title.length,
      ),
    )
  );
  const leading = [...head.keys()].slice(0, keys);
  const parts = [[...leading]];
  for (let i = keys; i < head.length; i++) {
    const own = parts.at(-1)!;
    const isFull = own.length > keys &&
      own.reduce((sum, j) => sum + widths[j], widths[i]) > WIDTH.page;
    if (isFull) parts.push([...leading, i]);
    else own.push(i);
  }
  return markup`${
    parts.map((own) =>
      wholeTable(own.map((i) => head[i]), rows.map((row) => own.map((i) => row[i])))
    )
  }`;
}

export function wholeTable(head: string[], rows: Content[][]): Html {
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
