"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const order = document.getElementById("order");
let saving = Promise.resolve(); // edits are sent one at a time, each with the version that the last one returned
let isTyping = false;

if (new URLSearchParams(location.search).has("token")) {
  const address = new URL(location);
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

function tell(message) {
  const box = document.getElementById("trouble");
  box.textContent = message;
  box.hidden = !message;
}

async function send(address, options = {}) {
  const response = await fetch(address, { ...options, headers: { "X-Requested-With": "fetch" } }).catch(() => {
    throw new Error("The server does not answer, so this was not saved. Start it again, and retry.");
  });
  if (!response.ok) {
    const refusal = await response.json().catch(() => ({ error: `The server refused this (${response.statusText}).` }));
    throw new Error(refusal.error);
  }
  return response;
}

// Forms are sent from here, so that a refusal leaves what was typed.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  event.preventDefault();
  if (form.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  form.ariaBusy = "true";
  try {
    await saving;
    if (form.id === "approve" && !mayApprove()) return;
    const body = new FormData(form, event.submitter);
    if (order && body.has("version")) body.set("version", order.dataset.version);
    const { url } = await send(form.action, { method: "POST", body });
    if (url === location.href.split("#")[0]) location.reload();
    else location.assign(url);
  } catch (error) {
    tell(error.message);
    for (const input of form.querySelectorAll("[type=file]")) input.value = "";
  } finally {
    form.ariaBusy = null;
  }
});

function mayApprove() {
  if (all("[aria-invalid]").length) throw new Error("A quantity was not saved. Correct it, or load the page again.");
  const broken = all(".over dt").map((name) => name.textContent.toLowerCase());
  return !broken.length || confirm(`This order does not keep to the ${broken.join(" and the ")}. Approve it anyway?`);
}

for (const zone of all(".drop")) {
  const input = zone.querySelector("input");
  input.addEventListener("change", () => input.files.length && zone.requestSubmit());
  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name !== "drop") return;
      if (event.dataTransfer.files.length !== 1) return tell("Drop one file. Several can go together in a zip.");
      input.files = event.dataTransfer.files;
      zone.requestSubmit();
    });
  }
}

function save(product, text) {
  const input = all("input.quantity").find((one) => one.dataset.product === product);
  const said = document.getElementById("saved");
  said.textContent = "Saving…";
  saving = saving.then(async () => {
    try {
      if (!/^\d+$/.test(text)) throw new Error(`${product}: '${text}' is no quantity. Give a whole number, or 0.`);
      const body = JSON.stringify({ version: +order.dataset.version, lines: [{ product, quantity: +text }] });
      const response = await send(`/api/orders/${order.dataset.id}`, { method: "PATCH", body, keepalive: true });
      order.dataset.version = (await response.json()).version;
      if (!input) return location.reload();
      input.defaultValue = text;
      input.ariaInvalid = null;
      await showFigures();
      said.textContent = "Saved";
      tell("");
    } catch (error) {
      if (input) input.ariaInvalid = "true";
      said.textContent = "Not saved";
      tell(error.message);
    }
  });
}

async function showFigures() {
  const page = new DOMParser().parseFromString(await (await send(location.href)).text(), "text/html");
  if (page.getElementById("order").dataset.version !== order.dataset.version) return;
  for (const part of all("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh && fresh.innerHTML !== part.innerHTML) part.replaceChildren(...fresh.childNodes);
  }
}

document.addEventListener("click", (event) => {
  const { product, quantity } = event.target.closest("button[data-quantity]")?.dataset ?? {};
  if (quantity === undefined) return;
  for (const input of all("input.quantity")) if (input.dataset.product === product) input.value = input.dataset.sent = quantity;
  save(product, quantity);
});

all("input.quantity").forEach((input, place, inputs) => {
  const commit = () => {
    const text = input.value.trim();
    const isNew = text !== (input.dataset.sent ?? input.defaultValue) || input.ariaInvalid;
    if (input.dataset.product !== undefined && isNew) save(input.dataset.product, (input.dataset.sent = text));
  };
  input.addEventListener("focus", () => input.select());
  input.addEventListener("blur", commit);
  addEventListener("beforeunload", () => input === document.activeElement && commit());
  input.addEventListener("keydown", (event) => {
    const move = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    const pack = +(input.dataset.pack ?? 1);
    const packs = (+input.value || 0) / pack;
    if (move) inputs[place + move] ? inputs[place + move].focus() : commit();
    else if (event.key === "Escape") input.value = input.defaultValue;
    else if (event.ctrlKey || event.metaKey) return;
    else if (event.key === "+") input.value = (Math.floor(packs) + 1) * pack;
    else if (event.key === "-") input.value = Math.max(Math.ceil(packs) - 1, 0) * pack;
    else return;
    event.preventDefault();
    if (!move) commit();
  });
});

document.addEventListener("input", () => (isTyping = true));

async function followPlanning(banner) {
  const run = await send("/api/plans/latest").then((response) => response.json(), () => ({ status: "running" }));
  if (run.status === "running") {
    const { step = "Waiting for the server", done, total } = run.progress ?? {};
    const bar = banner.querySelector("progress");
    const label = banner.querySelector("#step");
    if (label.textContent !== `${step}…`) label.textContent = `${step}…`;
    if (total > 1) bar.value = done / total;
    else bar.removeAttribute("value");
    return setTimeout(followPlanning, 400, banner);
  }
  const next = location.pathname === "/files" && run.status === "done" ? "/" : location.pathname + location.search;
  if (!isTyping && !order) return next === "/" ? location.assign(next) : location.reload();
  const link = Object.assign(document.createElement("a"), { href: next, textContent: "Show it" });
  banner.replaceChildren(run.status === "done" ? "The new plan is ready." : "The new plan was not made.", link);
}

async function followWhatIf() {
  const page = await send(location.href).then((response) => response.text(), () => "");
  const isWaiting = new DOMParser().parseFromString(page, "text/html").querySelector("[data-waiting]");
  if (isWaiting || !page) setTimeout(followWhatIf, 600);
  else location.reload();
}

all("#planning").forEach(followPlanning);
if (all("[data-waiting]").length) followWhatIf();
