"use strict";

// A table that sorts by a click on a heading, and shows a screenful at first. Text only ever becomes text nodes.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function logLink(logId) {
  return `${document.body.dataset.root}logs/${encodeURIComponent(logId)}.html`;
}

function setOptions(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

const IN_NATURAL_ORDER = new Intl.Collator("en", { numeric: true });

class SortableTable {
  /** A column has a `label`, a `key(row)` to sort by, a `cell(row)` to show, and perhaps a `unit` and a `className`. */
  constructor(container, rowsAtFirst) {
    Object.assign(this, { container, rowsAtFirst, sortedBy: null, direction: 1 });
  }

  show(columns, rows) {
    Object.assign(this, { columns, rows, rowsShown: this.rowsAtFirst });
    this.render();
  }

  sorted() {
    const column = this.columns.find((each) => this.isSortedBy(each));
    if (!column) return this.rows;
    // An empty field goes last, whichever way the table is sorted.
    const compare = (a, b) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return this.direction * (typeof a === "string" ? IN_NATURAL_ORDER.compare(a, b) : a - b);
    };
    return [...this.rows].sort((a, b) => compare(column.key(a), column.key(b)));
  }

  isSortedBy(column) {
    return this.sortedBy?.label === column.label && this.sortedBy.unit === column.unit;
  }

  heading(column, position) {
    const onclick = () => {
      this.direction = this.isSortedBy(column) ? -this.direction : 1;
      this.sortedBy = column;
      this.render();
      this.container.querySelectorAll("th button")[position].focus();
    };
    const unit = column.unit === undefined ? [] : [element("small", {}, column.unit || "\u00a0")];
    const button = element("button", { type: "button", onclick }, element("span", {}, column.label), ...unit);
    const ariaSort = this.isSortedBy(column) ? (this.direction > 0 ? "ascending" : "descending") : "none";
    return element("th", { className: column.className ?? "", ariaSort }, button);
  }

  render() {
    const cells = (row) => this.columns.map((each) => element("td", { className: each.className ?? "" }, ...each.cell(row)));
    const head = element("thead", {}, element("tr", {}, ...this.columns.map((each, at) => this.heading(each, at))));
    const rows = this.sorted().slice(0, this.rowsShown).map((row) => element("tr", {}, ...cells(row)));
    this.container.replaceChildren(element("table", {}, head, element("tbody", {}, ...rows)));
    const hidden = this.rows.length - rows.length;
    if (hidden) {
      const onclick = () => {
        this.rowsShown *= 4;
        this.render();
      };
      const text = `Show more (${hidden.toLocaleString("en")} not shown)`;
      this.container.append(element("button", { type: "button", className: "more", onclick }, text));
    }
  }
}
