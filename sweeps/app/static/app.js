"use strict";

// The server draws every page. This script draws the charts, and swaps in the parts of a page that change.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
const UNREACHABLE = "The app does not answer. If it was stopped, start it again, and open the new address.";
const plotlyAddress = new URL("plotly.js", document.currentScript.src);
const touched = new Set(); // the fields of a form that saves itself, until the page shows them saved
let plotly, typing, latest = 0, isUnsaved = false;

function trouble(text) {
  const line = Object.assign(document.getElementById("trouble"), { textContent: text, hidden: !text });
  if (!text) return;
  for (const progress of all("[data-poll]")) progress.remove();
  line.scrollIntoView({ block: "center" });
}

async function drawCharts() {
  if (!document.querySelector(".plot script")) return;
  plotly ??= new Promise((onload) => document.head.append(Object.assign(document.createElement("script"), { src: plotlyAddress, onload })));
  await plotly;
  for (const source of all(".plot script")) {
    await pause(0); // so that typing is not held up
    if (!source.isConnected) continue;
    const plot = source.parentElement, { data, layout } = JSON.parse(source.textContent);
    source.remove();
    layout.height = Number(plot.dataset.height) + (plot.clientWidth < 400 && data.length > 4 ? 19 * data.length : 0);
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
    await Plotly.newPlot(plot, data, layout, { displayModeBar: false, responsive: true, showTips: false });
    plot.on("plotly_click", ({ points: [{ customdata }] }) => String(customdata).startsWith("/") && location.assign(customdata));
  }
}

function offerOwnZone() {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone, value = JSON.stringify(zone);
  for (const select of all("[data-zones]")) {
    const chosen = select.value, own = [...select.options].find((option) => option.value === value);
    select.add(own ?? new Option(zone, value), 1);
    select.value = chosen;
  }
  for (const button of all("[data-own-zone]")) Object.assign(button, { value, hidden: false, textContent: `Use ${zone}` });
}

function prepare() {
  offerOwnZone();
  drawCharts();
  const turn = latest;
  if (document.querySelector("[data-poll]")) pause(150).then(() => turn === latest && update(location.href, { headers: { "X-Poll": "1" } }));
}

// Fetch a page, and put each of its parts in the place of the one with its id. Focus and open folds are kept.
async function update(address, options = {}) {
  const turn = ++latest;
  let response, text;
  try {
    response = await fetch(address, options);
    text = await response.text();
  } catch {
    response = null;
  }
  if (turn !== latest) return;
  document.body.classList.remove("working");
  if (!response) return trouble(UNREACHABLE);
  if (!response.headers.get("Content-Type").startsWith("text/html")) return response.ok ? location.assign(address) : trouble(text);
  const page = new DOMParser().parseFromString(text, "text/html");
  if (page.title !== document.title) {
    return response.ok ? location.replace(response.url) : trouble(page.getElementById("failure").textContent);
  }
  trouble("");
  touched.clear();
  const focused = document.activeElement, open = all("details[id][open]").map((fold) => fold.id);
  for (const part of all("[data-part]", page)) {
    const old = document.getElementById(part.id);
    if (!old || part.ownerDocument === document) continue;
    if (part.hasAttribute("data-holds")) old.classList.add("outdated");
    else {
      if (window.Plotly) all(".js-plotly-plot", old).forEach(Plotly.purge);
      old.replaceWith(part);
    }
  }
  for (const id of open) document.getElementById(id)?.setAttribute("open", "");
  if (!focused.isConnected) (document.getElementById(focused.id) ?? document.getElementById("page")).focus({ preventScroll: true });
  if (!options.method) history.replaceState(null, "", response.url + location.hash);
  prepare();
}

function send(form, submitter) {
  clearTimeout(typing);
  if (!form.checkValidity()) return;
  const fields = new FormData(form, submitter), address = form.getAttribute("action") ?? location.href;
  document.body.classList.add("working");
  if (form.method !== "post") return update(`${address}?${new URLSearchParams(fields)}`);
  touched.add(submitter?.name);
  for (const name of [...fields.keys()]) if (!touched.has(name)) fields.delete(name);
  update(address, { method: "POST", body: fields });
}

function changed({ target, type }) {
  const form = target.form;
  if (!form) return;
  touched.add(target.name);
  if (target.type === "file") {
    if (type !== "change" || !target.files.length) return;
    if ([...target.files].reduce((size, file) => size + file.size, 0) <= target.dataset.most) return form.requestSubmit();
    target.value = "";
    trouble(target.dataset.refusal);
  } else if (form.dataset.live === type) {
    latest++; // an answer that is on its way is to an older question
    clearTimeout(typing);
    typing = setTimeout(send, 250, form);
  }
  isUnsaved ||= "unsaved" in form.dataset;
}

async function download(link) {
  const status = link.querySelector("span"), about = status.textContent;
  link.ariaBusy = "true";
  try {
    for (let headers = {}; ; headers = { "X-Poll": "1" }) {
      status.textContent = "Writing it…";
      const response = await fetch(link.href, { headers });
      if (response.headers.has("Content-Disposition")) break;
      const text = await response.text(), page = new DOMParser().parseFromString(text, "text/html");
      if (!page.querySelector("[data-poll]")) return trouble(page.getElementById("failure")?.textContent ?? text);
    }
    location.assign(link.href);
  } catch {
    trouble(UNREACHABLE);
  } finally {
    link.ariaBusy = null;
    status.textContent = about;
  }
}

addEventListener("input", changed);
addEventListener("change", changed);
addEventListener("submit", (event) => {
  isUnsaved = false;
  if (!event.target.dataset.live) return;
  event.preventDefault();
  send(event.target, event.submitter);
});
addEventListener("click", (event) => {
  const control = event.target.closest("[data-add], [data-remove], [data-post], [data-download]");
  if (!control) return;
  event.preventDefault();
  if ("download" in control.dataset) {
    if (!control.ariaBusy) download(control);
  } else if ("post" in control.dataset) {
    Object.assign(control.form, { method: "post" }).submit();
  } else if ("add" in control.dataset) {
    const [row, next] = all(".row[hidden]:has(> :disabled)", control.parentElement);
    row.hidden = false;
    row.querySelector("input").focus();
    control.hidden = !next;
  } else {
    const row = control.closest(".row");
    row.hidden = isUnsaved = true;
    row.querySelector("[name=removed]").disabled = false;
    row.parentElement.querySelector("[data-add]").focus();
  }
});
addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());
for (const type of ["dragover", "drop"]) { // a file that misses its box must not replace the page
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file" && event.preventDefault());
}

const CURRENCIES = { US: "USD", GB: "GBP", AU: "AUD", NZ: "NZD", CA: "CAD", CH: "CHF", NO: "NOK", SE: "SEK", DK: "DKK", IN: "INR", ZA: "ZAR" };
for (const input of all("[data-currency]")) input.value = CURRENCIES[new Intl.Locale(navigator.language).maximize().region] ?? input.value;
document.querySelector("[aria-invalid]")?.focus();
prepare();
