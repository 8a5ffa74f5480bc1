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

function markField(form, name) {
  for (const marked of form.querySelectorAll("[aria-invalid]")) marked.removeAttribute("aria-invalid");
  const input = form.elements.namedItem(name ?? "");
  input?.setAttribute?.("aria-invalid", "true");
  input?.focus?.({ preventScroll: true });
}

// The service names a field as the API does; the reader knows it by its label.
function withLabel(form, alert) {
  const input = form.elements.namedItem(alert.dataset.field ?? "");
  const label = input?.closest?.(".field")?.querySelector("span");
  return label ? alert.textContent.replace(alert.dataset.field, () => label.textContent) : alert.textContent;
}

// A filter of this page that takes typed values may be refused, so it is sent in place too.
function isInPlace(form) {
  if ("inPlace" in form.dataset) return true;
  const isOwnFilter = form.matches(".filters") && new URL(form.getAttribute("action"), location).pathname === location.pathname;
  return isOwnFilter && form.querySelector("[type=text], [type=number], [type=date]") !== null;
}

function remember(address) {
  history.pushState(null, "", address);
  onpopstate = () => location.reload();
}

// Keeps the scroll position, and shows a refusal beside the fields, which keep what was typed.
async function sendInPlace(form, submitter, confirmed = false) {
  const fields = new URLSearchParams(new FormData(form, submitter));
  if (confirmed) fields.set("confirmed", "true");
  const address = new URL(submitter?.getAttribute("formaction") ?? form.getAttribute("action"), location);
  const isPost = form.getAttribute("method") === "post";
  if (!isPost) address.search = fields;
  const response = await fetch(address, { headers: { Accept: "text/html" }, ...(isPost && { method: "POST", body: fields }) });
  const answer = new DOMParser().parseFromString(await response.text(), "text/html");
  const question = answer.querySelector("#question");
  if (question) return confirm(question.textContent) && sendInPlace(form, submitter, true);
  if (!response.ok) {
    const alert = answer.querySelector("[role=alert]");
    showError(form, alert ? withLabel(form, alert) : response.statusText);
    markField(form, alert?.dataset.field);
  } else if (new URL(response.url).pathname !== location.pathname && response.redirected) {
    document.documentElement.replaceChild(answer.body, document.body);
    document.title = answer.title;
    remember(response.url);
    scrollTo(0, 0);
  } else {
    document.querySelector("main").replaceWith(answer.querySelector("main"));
    if (!isPost) remember(address);
  }
  if (response.ok) {
    document.querySelector("#notice")?.focus({ preventScroll: true });
    prepare();
  }
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  if (!isInPlace(form)) return;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  try {
    await sendInPlace(form, event.submitter);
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
  if (!event.target.matches("[data-tick-all]")) return;
  for (const box of event.target.closest("table").querySelectorAll("[name=ticked]")) box.checked = event.target.checked;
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
