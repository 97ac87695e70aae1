// Regions with data-poll fetch their own HTML. Buttons and forms with data-do post an action,
// with the fixed data-args and the values of the controls that data-with names.

import { offerPrompt } from "./keys.js";
import { morph } from "./morph.js";
import { NO_ANSWER, byId, choiceKey, post, refuse } from "./requests.js";

const title = document.title;
const wakers = new Map(); // region: the function that ends its wait

function valuesFor(element) {
  const controls = (element.dataset.with ?? "").split(" ").map(byId).filter(Boolean);
  const value = (one) => (one.type === "checkbox" ? (one.checked ? "yes" : "") : one.value);
  return Object.fromEntries(controls.map((one) => [one.id, value(one)]));
}

function addressOf(region) {
  const query = new URLSearchParams(valuesFor(region)).toString();
  const joint = region.dataset.poll.includes("?") ? "&" : "?";
  return region.dataset.poll + (query && joint + query);
}

async function poll(region) {
  let shown = null;
  const vital = region.id === "work";
  for (;;) {
    const address = addressOf(region);
    const began = performance.now();
    try {
      const reply = await fetch(address, { signal: AbortSignal.timeout(vital ? 10e3 : 180e3) });
      const html = await reply.text();
      if (address !== addressOf(region)) continue; // the operator has picked something else
      if (html !== shown) morph(region, (shown = html));
      region.inert = false;
      if (vital) showWork(true);
    } catch {
      if (vital) showWork(false);
    }
    // A large sweep's plots must leave the computer to the measurement.
    const rest = vital ? 0 : document.hidden ? 30e3 : Math.min(2 * (performance.now() - began), 3e3);
    await new Promise((wake) => {
      wakers.set(region, wake);
      setTimeout(wake, Math.max(rest, region.dataset.every ?? 1000));
    });
  }
}

const refresh = () => wakers.forEach((wake) => wake());

function showWork(online) {
  if (online && !byId("offline").hidden) post("/do/hello").catch(() => {});
  byId("offline").hidden = online;
  document.body.classList.toggle("offline", !online);
  const lamps = [...document.querySelectorAll("[data-lamp]")].map((card) => card.dataset.lamp);
  const urgent = ["Needs you", "Bias on"].find((text) => lamps.includes(text));
  const text = (online && (urgent ?? lamps[0])) || "";
  Object.assign(byId("lamp"), {
    textContent: text,
    hidden: !text,
    className: `pill ${urgent ? "warn" : "busy"}`,
  });
  offerPrompt();
  document.title = text ? `${text} · ${title}` : title;
}

async function act(element, typed = {}) {
  const { do: action, args, confirm: question } = element.dataset;
  if (element.ariaBusy || (question && !confirm(question))) return;
  element.ariaBusy = "true";
  const failed = action === "bias-off" ? "The bias may still be on. " : "";
  const values = { ...JSON.parse(args ?? "{}"), ...valuesFor(element), ...typed };
  try {
    const reply = await post(`/do/${action}`, values);
    refuse(reply.ok ? "" : failed + (await reply.text()));
    if (reply.ok && action !== "dismiss") scrollTo({ top: 0 });
    if (reply.ok) document.activeElement.blur(); // leaves the keyboard to the next prompt
    if (reply.ok && action === "start") {
      for (const id of ["name", "device"].filter(byId)) byId(id).value = "";
    }
    if (reply.ok && element.dataset.picks) {
      localStorage[choiceKey(element.dataset.picks)] = await reply.text();
      location.assign("/");
    }
  } catch {
    refuse(failed + NO_ANSWER);
  }
  refresh();
  setTimeout(() => (element.ariaBusy = null), 700); // a double click is one click
}

function remember(picker, preferred) {
  const key = choiceKey(picker.id);
  const offered = [...picker.options].map((option) => option.value);
  const choice = [preferred, localStorage[key]].find((name) => offered.includes(name));
  if (choice) picker.value = choice;
  picker.addEventListener("change", () => {
    localStorage[key] = picker.value;
    // What is shown for the last choice must not be acted on.
    for (const region of document.querySelectorAll(`[data-poll][data-with~=${picker.id}]`)) {
      region.inert = true;
    }
  });
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button[data-do]");
  if (button) {
    event.preventDefault();
    act(button);
  }
  const link = event.target.closest("a[data-file-from]");
  if (link) link.search = new URLSearchParams({ file: byId(link.dataset.fileFrom).value });
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.do) {
    event.preventDefault();
    act(form, Object.fromEntries(new FormData(form)));
  } else if ("needsRuns" in form.dataset && new FormData(form).getAll("run").length < 2) {
    event.preventDefault();
    refuse("Tick two runs or more.");
  }
});

document.addEventListener("change", (event) => {
  event.target.closest("form[data-submits]")?.submit();
  if (event.target.id === "tick-all") {
    for (const tick of document.querySelectorAll("#runs [name=run]")) tick.checked = event.target.checked;
  }
  refresh();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("#name, #device")) {
    document.querySelector("#estimate:not([inert]) [data-do=start]")?.click();
  }
});

document.addEventListener("visibilitychange", refresh);
byId("close-refusal").addEventListener("click", () => refuse(""));

remember(byId("bench"), byId("bench").dataset.inUse);
if (byId("recipe")) remember(byId("recipe"));
document.querySelectorAll("[data-poll]").forEach(poll);
post("/do/hello").catch(() => {});
