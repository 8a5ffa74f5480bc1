// Keeps the preview in step with its choices, and the progress of a running import up to date.
async function mainOf(address) {
  const response = await fetch(address, { headers: { Accept: "text/html" } });
  return new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
}

const CONTROLS = "[data-preview] :is(select, [type=checkbox])";
const announcer = Object.assign(document.createElement("p"), { className: "hidden", ariaLive: "polite" });
document.body.append(announcer);
let latest;
// What was pressed or changed since the page was drawn, by control and oldest first. Each request
// carries it all, since it overtakes those before it.
const answers = new Map();

function noteAnswer(control) {
  const name = control.matches("[type=checkbox]:not(:checked)") ? `un${control.name}` : control.name;
  answers.delete(control);
  answers.set(control, name === "answer" ? control.value : `${new URLSearchParams([[name, control.value]])}`);
}

function addressOf(form) {
  // Most menus are unchanged, and a file may have hundreds.
  const fields = [...new FormData(form)].filter(([name, value]) => value || name.includes("tick"));
  for (const answer of answers.values()) fields.push(["answer", answer]);
  return `${form.getAttribute("action")}?${new URLSearchParams(fields)}`;
}

// A click is lost if its control is replaced between the press and the release.
let released;
let release;
document.addEventListener("pointerdown", ({ target, button }) => {
  release?.();
  if (button === 0 && target.closest("button, .check")) released = new Promise((done) => (release = done));
});
for (const type of ["pointerup", "pointercancel"]) document.addEventListener(type, () => release && setTimeout(release));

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

async function updatePreview(form) {
  const address = addressOf(form);
  const texts = [...form.querySelectorAll(".fields input")].map((field) => [field, field.value]);
  const request = (latest = Symbol());
  form.ariaBusy = "true";
  for (const menu of form.querySelectorAll(".pending")) menu.classList.remove("pending");
  const main = await mainOf(address).catch(() => null);
  await released;
  if (request !== latest) return;
  if (!main) return location.assign(address);
  // A menu that is being stepped through would lose its place. It sends the form again.
  if (form.querySelector(".pending")) return;
  // Text that was typed meanwhile stays in its field, and goes with the next request.
  for (const [field] of texts.filter(([each, sent]) => each.value !== sent)) {
    const twin = [...main.querySelectorAll(`.fields [name="${field.name}"]`)].at(-1);
    if (twin) twin.value = field.value;
  }
  answers.clear();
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
  noteAnswer(target);
  if (isStepping) target.classList.add("pending");
  else updatePreview(target.form);
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (!form.matches("[data-preview]")) return;
  const isImport = submitter?.hasAttribute("formaction");
  // Nothing is imported with a choice whose outcome has not been shown.
  if (!isImport || form.ariaBusy) event.preventDefault();
  if (isImport) return;
  if (submitter?.name === "answer") noteAnswer(submitter);
  // The ticks follow at once, so that a second value can be ticked without waiting.
  if (submitter?.matches(".only")) {
    for (const box of submitter.closest("fieldset").querySelectorAll("[type=checkbox]")) {
      box.checked = submitter.parentElement.contains(box);
    }
  }
  updatePreview(form);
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
