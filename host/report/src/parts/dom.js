// Building blocks. Text only ever enters a page as text nodes and attribute values, never as markup.
//
// A static report inlines these parts, so each `import` takes one line and no two parts share a top-level name.

/** @typedef {Node | string | number | null | undefined | false} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/**
 * Adds attributes, handlers and children to a node. What is null, undefined or false is left out.
 * @template {HTMLElement | SVGElement} T
 * @param {T} node
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined) continue;
    if (typeof value === "function") Object.assign(node, { [name]: value });
    // A served page's security policy forbids the attribute, but not this.
    else if (name === "style") node.style.cssText = String(value);
    else if (name.startsWith("aria-")) node.setAttribute(name, String(value));
    else if (value !== false) node.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat(2)) {
    if (child || child === 0) node.append(child instanceof Node ? child : String(child));
  }
  return node;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Replaces all that a node holds.
 * @param {HTMLElement | SVGElement} node
 * @param {Child[]} children
 */
export function refill(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

/**
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  /** @type {(tag: "th" | "td", cells: Child[]) => HTMLElement} */
  const line = (tag, cells) => {
    const shown = cells.map((cell) => (typeof cell === "number" ? cell.toLocaleString("en") : cell));
    return html("tr", {}, ...shown.map((cell) => html(tag, {}, cell)));
  };
  return html("table", {}, line("th", headings), ...rows.map((row) => line("td", row)));
}

/**
 * A recording's name on one line, however long its path. The whole is shown on pointing at it.
 * @param {string} name
 */
export function nameLine(name, shown = name) {
  const cut = Math.max(shown.lastIndexOf("/"), shown.lastIndexOf("\\")) + 1;
  // The folders lose their start first, since the last is the site.
  const folders = html("span", { dir: "rtl" }, html("bdi", { dir: "ltr" }, shown.slice(0, cut)));
  return html("small", { class: "path", title: name }, folders, html("span", {}, shown.slice(cut)));
}

/**
 * Hands a file to the browser's downloads.
 * @param {string} name
 * @param {Blob} contents
 */
export function save(name, contents) {
  html("a", { href: URL.createObjectURL(contents), download: name }).click();
}
