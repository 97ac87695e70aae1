// A folded bias keeps its plots in a template, so that hundreds cost nothing until opened.
document.addEventListener("toggle", (event) => {
  const template = event.target.querySelector(":scope > template");
  if (template) template.replaceWith(template.content);
}, true);

function openLinked() {
  const target = document.getElementById(location.hash.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
}
addEventListener("hashchange", openLinked);
openLinked();

addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll(".file")) folded.open = true;
});

// Each frequency waits in a template of its own. The one on show is taken out of its template.
for (const part of document.querySelectorAll(".by-frequency:has(.selector)")) {
  const [select, slider] = part.querySelectorAll(".selector :is(select, input)");
  const shown = part.querySelector(".shown");
  const templates = part.querySelectorAll(":scope > template");
  let onShow = select.selectedIndex;
  const choose = (index) => {
    templates[onShow].content.append(...shown.childNodes);
    shown.append(templates[index].content);
    onShow = select.selectedIndex = slider.value = index;
  };
  select.addEventListener("change", () => choose(select.selectedIndex));
  slider.addEventListener("input", () => choose(slider.valueAsNumber));
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const key = (row) => {
    const value = sign * parseFloat(row.cells[heading.cellIndex].textContent);
    return Number.isNaN(value) ? Number.MAX_VALUE : value;
  };
  const body = heading.closest("table").tBodies[0];
  body.append(...[...body.rows].sort((a, b) => key(a) - key(b)));
}
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
}
