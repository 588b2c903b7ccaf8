"use strict";

function enliven(table) {
  const renders = [...table.tBodies];
  const headings = [...table.querySelectorAll("th[data-sort]")];
  const collator = new Intl.Collator(undefined, { numeric: true });

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const numeric = heading.classList.contains("number");
    const keyed = [...table.tBodies].map((render) => {
      const cell = render.rows[0].cells[heading.cellIndex];
      return { render, key: numeric ? cell.dataset.value : cell.firstElementChild.textContent };
    });
    keyed.sort(({ key: a }, { key: b }) => {
      // A figure that is undefined comes last in both directions.
      if (a === undefined && b === undefined) return 0;
      if (a === undefined) return 1;
      if (b === undefined) return -1;
      return sign * (numeric ? a - b : collator.compare(a, b));
    });
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    table.append(...keyed.map(({ render }) => render));
  }
  for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));

  const filter = document.getElementById("filter");
  const fold = (text) => text.normalize().toLowerCase();
  filter.addEventListener("input", () => {
    const words = fold(filter.value).split(/\s+/);
    for (const render of renders) {
      const names = fold([...render.querySelectorAll("bdi")].map((name) => name.textContent).join(" "));
      render.hidden = !words.every((word) => names.includes(word));
    }
    document.getElementById("no-match").hidden = renders.some((render) => !render.hidden);
  });

  const unfold = document.getElementById("unfold");
  const folds = [...table.querySelectorAll("td > details")];
  const allOpen = () => folds.every((details) => details.open);
  const relabel = () => (unfold.textContent = allOpen() ? "Hide all curves" : "Show all curves");
  unfold.addEventListener("click", () => {
    const open = !allOpen();
    for (const details of folds) details.open = open;
    relabel();
  });
  table.addEventListener("toggle", relabel, true);
  relabel();
  filter.hidden = unfold.hidden = false;
}

const table = document.getElementById("renders");
if (table) enliven(table);
