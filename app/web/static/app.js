// Every page works without scripts; these add charts, the map's readout and posting in place.
import { drawCharts } from "./charts.js";
import { prepareMaps } from "./map.js";

function prepare() {
  prepareMaps();
  drawCharts();
}

function showError(form, message) {
  form.querySelector(".notice.error")?.remove();
  document.querySelector("p#notice")?.remove();
  const notice = Object.assign(document.createElement("p"), { className: "notice error", textContent: message });
  notice.setAttribute("role", "alert");
  form.prepend(notice);
  notice.scrollIntoView({ block: "nearest" });
}

// The service names a field as the API does; the reader knows it by its label.
function withLabel(form, alert) {
  const input = form.elements.namedItem(alert.dataset.field ?? "");
  const label = input?.closest?.(".field")?.querySelector("span");
  return label ? alert.textContent.replace(alert.dataset.field, () => label.textContent) : alert.textContent;
}

// A form marked data-in-place keeps the scroll position, and shows a refusal beside its fields.
async function postInPlace(form, submitter) {
  const body = new URLSearchParams(new FormData(form, submitter));
  const address = submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  const response = await fetch(address, { method: "POST", body, headers: { Accept: "text/html" } });
  const answer = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!response.ok) {
    const alert = answer.querySelector("[role=alert]");
    showError(form, alert ? withLabel(form, alert) : response.statusText);
  } else if (new URL(response.url).pathname !== location.pathname && response.redirected) {
    document.documentElement.replaceChild(answer.body, document.body);
    document.title = answer.title;
    history.pushState(null, "", response.url);
    addEventListener("popstate", () => location.reload());
    scrollTo(0, 0);
  } else {
    document.querySelector("main").replaceWith(answer.querySelector("main"));
  }
  if (response.ok) {
    document.querySelector("#notice")?.focus({ preventScroll: true });
    prepare();
  }
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  if (!("inPlace" in form.dataset)) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  try {
    await postInPlace(form, event.submitter);
  } catch {
    showError(form, "The service did not answer. Reload the page to see whether the change was made.");
  } finally {
    form.ariaBusy = null;
  }
});

function closePopups(except) {
  for (const popup of document.querySelectorAll(".popup[open]")) popup.open = popup === except;
}

document.addEventListener("click", (event) => {
  closePopups(event.target.closest(".popup"));
  if (event.target.closest("[data-print]")) print();
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  event.target.closest(".popup")?.querySelector("summary").focus();
  closePopups();
});

// The server never sees the #part of an address, so the sign-in form has to carry it.
for (const input of document.querySelectorAll("[data-keep-fragment]")) {
  if (!input.value.includes("#")) input.value += location.hash;
}

prepare();
