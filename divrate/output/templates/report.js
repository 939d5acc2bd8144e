// Sorts and filters the table, and keeps the plots in step. Without it, the page still shows all.
const table = document.querySelector("table.sortable");
const rows = [...table.tBodies[0].rows];
const drawn = new Map(rows.map(row => [row.dataset.sample, []]));
for (const shape of document.querySelectorAll(".plot [data-sample]")) {
  drawn.get(shape.dataset.sample)?.push(shape);
}
const shapesOf = row => drawn.get(row.dataset.sample);
const alphabet = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const sorted = [...rows].sort((first, second) => {
    const [a, b] = [first, second].map(row => row.cells[heading.cellIndex]);
    if (!("value" in a.dataset)) return sign * alphabet.compare(a.textContent, b.textContent);
    const emptyLast = (a.dataset.value === "") - (b.dataset.value === "");
    return emptyLast || sign * (a.dataset.value - b.dataset.value);
  });
  for (const node of sorted.flatMap(row => [row, ...shapesOf(row)])) node.parentNode.append(node);
}
for (const button of table.tHead.querySelectorAll("button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}

const filters = document.querySelector(".filters");
function filter() {
  const words = filters.querySelector("[type=search]").value.toLowerCase().split(/\s+/);
  const kind = filters.elements.show.value;
  for (const row of rows) {
    const name = row.cells[0].textContent.toLowerCase();
    const wanted = !kind || row.dataset.show.split(" ").includes(kind);
    const hidden = !wanted || !words.every(word => name.includes(word));
    for (const node of [row, ...shapesOf(row)]) node.toggleAttribute("hidden", hidden);
  }
  const shown = rows.filter(row => !row.hidden).length;
  filters.querySelector("output").value = shown < rows.length ? `${shown} of ${rows.length} shown` : "";
}
if (filters) {
  filters.hidden = false;
  filters.addEventListener("input", filter);
  filters.addEventListener("submit", event => event.preventDefault());
  addEventListener("pageshow", filter); // going back to the page restores what was typed
  for (const row of rows) {
    const nodes = [row, ...shapesOf(row)];
    const light = on => () => nodes.forEach(node => node.classList.toggle("lit", on));
    for (const node of nodes) {
      for (const event of ["mouseenter", "focusin"]) node.addEventListener(event, light(true));
      for (const event of ["mouseleave", "focusout"]) node.addEventListener(event, light(false));
      if (node instanceof SVGElement) {
        const name = node.appendChild(document.createElementNS(node.namespaceURI, "title"));
        name.textContent = row.cells[0].textContent;
      }
    }
  }
}

// Paper cannot be clicked, so what is folded away is printed too.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach(details => (details.open = true));
});
addEventListener("afterprint", () => folded.forEach(details => (details.open = false)));
