"use strict";

function addControls(table) {
  const renders = [...table.tBodies];
  const headings = [...table.querySelectorAll("th[data-sort]")];
  const collator = new Intl.Collator(undefined, { numeric: true });

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const numeric = heading.classList.contains("number");
    const keyed = [...table.tBodies].map((render) => {
      const row = render.rows[0];
      if (numeric) return { render, key: row.querySelector(`[data-key=${heading.dataset.sort}]`)?.dataset.value };
      return { render, key: row.cells[heading.cellIndex].firstElementChild.textContent };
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

// One player serves every row, so no video is loaded before it is asked for.
function playOnClick(table) {
  const player = document.getElementById("player");
  const video = player.querySelector("video");
  const title = document.getElementById("playing");
  const unplayable = document.getElementById("unplayable");

  function showUnplayable() {
    video.pause();
    video.hidden = true;
    unplayable.hidden = false;
  }
  video.addEventListener("error", showUnplayable);
  // A browser that lacks a codec, such as ProRes, may play the sound alone.
  video.addEventListener("loadedmetadata", () => video.videoWidth || showUnplayable());

  table.addEventListener("click", (event) => {
    const link = event.target.closest("a.play");
    const elsewhere = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (!link || elsewhere || /\.(png|gif)$/i.test(link.pathname)) return;
    event.preventDefault();
    const row = link.closest("tr");
    const flashes = row.querySelector(".flashes .bad") !== null;
    title.textContent = row.querySelector(".clip a").textContent;
    document.getElementById("flash-warning").hidden = !flashes;
    unplayable.hidden = true;
    video.hidden = false;
    video.autoplay = !flashes;
    video.src = title.href = link.href;
    player.showModal();
  });
  player.addEventListener("click", (event) => event.target === player && player.close());
  player.addEventListener("close", () => {
    if (player.open) return; // the event comes late, and another video may be on by now
    video.removeAttribute("src");
    video.load(); // releases the file, which Windows could not replace while it is open
  });
}

const table = document.getElementById("renders");
if (table) {
  addControls(table);
  playOnClick(table);
}
