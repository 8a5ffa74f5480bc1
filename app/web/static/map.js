const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

function placeOf(cell) {
  const row = cell.parentElement;
  return [row.sectionRowIndex, [...row.querySelectorAll(".cell")].indexOf(cell)];
}

// Rows run newest first, so the k intervals behind p-vk are this row's and those below it.
function explain(map, cell) {
  const [row, column] = placeOf(cell);
  map.querySelector(".current")?.classList.remove("current");
  cell.classList.add("current");
  map.querySelectorAll("tbody tr").forEach((line, index) => {
    line.classList.toggle("behind", index >= row && index <= row + column);
  });
  map.querySelector(".readout").textContent = cell.dataset.words;
}

function move(map, cell, [down, right]) {
  const [row, column] = placeOf(cell);
  const cells = map.querySelectorAll("tbody tr")[row + down]?.querySelectorAll(".cell");
  const next = cells?.[Math.min(column + right, cells.length - 1)];
  if (!next) return;
  // One cell at a time takes the Tab key, so that the map is one stop and not hundreds.
  map.querySelector('.cell[tabindex="0"]').tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
}

export function prepareMaps() {
  for (const map of document.querySelectorAll(".map")) {
    map.querySelector(".cell").tabIndex = 0;
    for (const type of ["pointerover", "focusin"]) {
      map.addEventListener(type, (event) => {
        const cell = event.target.closest(".cell");
        if (cell) explain(map, cell);
      });
    }
    map.addEventListener("keydown", (event) => {
      if (!(event.key in MOVES && event.target.matches(".cell"))) return;
      event.preventDefault();
      move(map, event.target, MOVES[event.key]);
    });
  }
}
