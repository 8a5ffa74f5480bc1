// Keeps the preview in step with its choices, and the progress of a running import up to date.
async function mainOf(address) {
  const response = await fetch(address, { headers: { Accept: "text/html" } });
  return new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
}

let latest;

async function updatePreview(form) {
  const address = `${form.getAttribute("action")}?${new URLSearchParams(new FormData(form))}`;
  latest = address;
  form.ariaBusy = "true";
  const main = await mainOf(address).finally(() => (form.ariaBusy = null));
  if (address !== latest) return;
  const { name } = document.activeElement;
  const namesakes = () => [...document.getElementsByName(name)];
  const focused = namesakes().indexOf(document.activeElement);
  if (form.querySelector("details[open]")) main.querySelector("details")?.setAttribute("open", "");
  document.querySelector("main").replaceWith(main);
  history.replaceState(null, "", address);
  namesakes()[focused]?.focus({ preventScroll: true });
}

// A text field waits for Enter or the button, since leaving it may be a click on Import.
document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-preview] :is(select, [type=checkbox])")) updatePreview(target.form);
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
