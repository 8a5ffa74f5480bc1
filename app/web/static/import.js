// Keeps the preview in step with its choices, and the progress of a running import up to date.
async function mainOf(address) {
  const response = await fetch(address, { headers: { Accept: "text/html" } });
  return new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
}

const CONTROLS = "[data-preview] :is(select, [type=checkbox])";
const announcer = Object.assign(document.createElement("p"), { className: "hidden", ariaLive: "polite" });
document.body.append(announcer);
let latest;

function addressOf(form, submitter) {
  // Most menus are unchanged, and a file may have hundreds.
  const fields = [...new FormData(form, submitter)].filter(([name, value]) => value || name.includes("tick"));
  return `${form.getAttribute("action")}?${new URLSearchParams(fields)}`;
}

// The control in the new page that stands for one in the old.
function twinOf(control, main) {
  if (control.id) return main.querySelector(`#${CSS.escape(control.id)}`);
  const namesakes = [...main.querySelectorAll(`[name="${control.name}"]`)];
  return namesakes.find((each) => each.value === control.value) ?? (control.name === "answer" ? null : namesakes[0]);
}

// Keeps what is open, scrolled and focused, and the focused control at its place on the screen.
function show(main) {
  const old = document.querySelector("main");
  const focused = document.activeElement;
  const top = focused.getBoundingClientRect().top;
  const scrolled = [...old.querySelectorAll(".scroll[id]")].map((each) => [each, each.scrollLeft]);
  for (const details of old.querySelectorAll("details[open]")) twinOf(details, main)?.setAttribute("open", "");
  old.replaceWith(main);
  for (const [table, left] of scrolled) twinOf(table, main)?.scrollTo(left, 0);
  const twin = twinOf(focused, main);
  (twin ?? main).focus({ preventScroll: true });
  if (twin) scrollBy(0, twin.getBoundingClientRect().top - top);
  announcer.textContent = main.querySelector(".balance .counted")?.innerText ?? "";
}

async function updatePreview(form, submitter) {
  const address = addressOf(form, submitter);
  latest = address;
  form.ariaBusy = "true";
  for (const menu of form.querySelectorAll(".pending")) menu.classList.remove("pending");
  const main = await mainOf(address).catch(() => null);
  if (address !== latest) return;
  if (!main) return location.assign(address);
  // A menu that is being stepped through would lose its place. It sends the form again.
  if (form.querySelector(".pending")) return;
  show(main);
  history.replaceState(null, "", address);
}

// A key changes a closed menu at each step, and passing "Asset" must not oust the asset's column.
// So such a change waits for Enter, or for the menu to be left.
let isStepping = false;

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches(".pending")) {
    event.preventDefault();
    updatePreview(event.target.form);
  }
  isStepping = event.target.matches("select") && !["Enter", "Tab"].includes(event.key);
  setTimeout(() => (isStepping = false));
});

document.addEventListener("focusout", ({ target }) => {
  if (target.matches(".pending")) updatePreview(target.form);
});

// A text field waits for Enter or the button, since leaving it may be a click on Import.
document.addEventListener("change", ({ target }) => {
  if (!target.matches(CONTROLS)) return;
  if (isStepping) target.classList.add("pending");
  else updatePreview(target.form);
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (!form.matches("[data-preview]")) return;
  const isImport = submitter?.hasAttribute("formaction");
  // Nothing is imported with a choice whose outcome has not been shown.
  if (!isImport || form.ariaBusy) event.preventDefault();
  if (!isImport) updatePreview(form, submitter);
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-preview] a[href^='#']");
  const target = link && document.getElementById(link.hash.slice(1));
  if (!target) return;
  event.preventDefault();
  target.closest("details")?.setAttribute("open", "");
  const control = target.matches("select, [tabindex]") ? target : target.querySelector("input, select");
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "nearest", inline: "center" });
});

async function followProgress() {
  const shown = document.querySelector("[data-running]");
  if (!shown) return;
  const main = await mainOf(location.href).catch(() => null);
  const running = main?.querySelector("[data-running]");
  if (running) shown.replaceWith(running);
  else if (main?.querySelector(".tag")) document.querySelector("main").replaceWith(main);
  setTimeout(followProgress, 700);
}

followProgress();
