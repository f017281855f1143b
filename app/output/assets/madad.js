// Conveniences only: every page works without this file.
"use strict";

function sortable(table) {
  for (const heading of table.tHead.rows[0].cells) {
    const button = Object.assign(document.createElement("button"), { textContent: heading.textContent });
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      const text = (row) => row.cells[heading.cellIndex].textContent.trim();
      const number = (row) => Number(text(row).replaceAll(",", ""));
      const compare = heading.classList.contains("number")
        ? (a, b) => number(a) - number(b)
        : (a, b) => text(a).localeCompare(text(b), "en", { numeric: true });
      const rows = [...table.tBodies[0].rows].sort((a, b) => !text(a) - !text(b) || sign * compare(a, b));
      table.tBodies[0].append(...rows);
      for (const other of heading.parentElement.cells) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
    });
  }
}

function filterable(table, tools) {
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter", dir: "auto" });
  box.ariaLabel = "Filter the rows";
  box.addEventListener("input", () => {
    const wanted = box.value.toLowerCase();
    for (const row of table.tBodies[0].rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
  tools.append(box);
}

function readable(svg) {
  const readings = JSON.parse(svg.dataset.readings);
  const { width, height } = svg.viewBox.baseVal;
  const names = [...svg.parentElement.querySelectorAll(".key:not(.break)")].map((key) => key.textContent);
  let at = readings.length;
  const show = (place) => {
    at = Math.max(0, Math.min(readings.length - 1, place));
    const [x, day, figures] = readings[at];
    const parts = figures.map((figure, series) => figure && `${names[series] ?? ""} ${figure}`);
    svg.parentElement.querySelector("output").textContent = [day, ...parts].filter(Boolean).join(" · ");
    svg.querySelector(".pointer").setAttribute("d", `M${x},0V${height - 24}`);
  };
  svg.addEventListener("pointermove", (event) => {
    const box = svg.getBoundingClientRect();
    const distance = (place) => Math.abs(readings[place][0] - ((event.clientX - box.left) * width) / box.width);
    show([...readings.keys()].reduce((best, place) => (distance(place) < distance(best) ? place : best)));
  });
  svg.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) show(at + step * (event.shiftKey ? 20 : 1));
  });
}

// A part of a table is neither sorted nor filtered: it would pass for the whole.
for (const tools of document.querySelectorAll(".tools[data-whole]")) {
  const table = tools.closest("section").querySelector("table");
  if (table.rows.length > 3) sortable(table);
  if (table.rows.length > 16) filterable(table, tools);
}
document.querySelectorAll("svg[data-readings]").forEach(readable);
for (const chooser of document.querySelectorAll("input[data-into]")) {
  chooser.addEventListener("change", async () => {
    chooser.form.elements[chooser.dataset.into].value = await chooser.files[0].text();
  });
}
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.getElementById("find").focus();
  }
});
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
