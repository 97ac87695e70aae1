// The form for a recipe, a bench or a manifest. It keeps a list of what was done, and the server
// answers each change with the whole form, checked. See web/forms/drafts.py.

import { morph } from "./morph.js";
import { NO_ANSWER, byId, choiceKey, post, refuse } from "./requests.js";

const PAUSE_MS = 250; // in typing, before a check
const form = byId("form");
const draft = { ...JSON.parse(form.dataset.asked), text: null, version: "", edits: [] };
let changes = 0;
let unsaved = false;
let timer = null;

const whole = () => ({ ...draft, name: byId("file-name").value, bench: byId("bench").value });

async function check() {
  const asked = ++changes;
  try {
    const reply = await post("/form/check", whole());
    const answer = await (reply.ok ? reply.json() : reply.text());
    if (asked !== changes) return; // more has been typed since
    refuse(reply.ok ? "" : answer);
    if (reply.ok) show(answer);
  } catch {
    refuse(NO_ANSWER);
  }
  form.ariaBusy = null;
}

function show({ html, text, version }) {
  draft.text ??= text;
  draft.version ||= version;
  morph(form, html);
  // Morphing leaves what was typed. Here the draft decides, but for the box that is in use.
  for (const control of form.querySelectorAll("[data-path]:not(button), #text")) {
    if (control.type === "checkbox") control.checked = control.defaultChecked;
    else if (control.options) control.value = control.querySelector("[selected]")?.value ?? "";
    else if (control !== document.activeElement) control.value = control.defaultValue;
  }
  const count = form.querySelectorAll(".blamed li").length;
  Object.assign(byId("state"), {
    hidden: !count && !unsaved,
    textContent: count ? `${count} to put right` : "not saved",
    className: `pill ${count ? "bad" : "warn"}`,
  });
}

function checkAfter(pauseMs) {
  changes++;
  form.ariaBusy = "true";
  clearTimeout(timer);
  timer = setTimeout(check, pauseMs);
}

function record(action, path, text = "") {
  const last = draft.edits.at(-1);
  const again = last && JSON.stringify(last.path) === JSON.stringify(path);
  if (again && last.action === "set" && action === "set") last.text = text;
  else if (again && last.action === "remove" && action === "switch on") draft.edits.pop();
  else draft.edits.push({ action: action === "switch on" ? "add" : action, path, text });
  unsaved = true;
  checkAfter(action === "set" ? PAUSE_MS : 0);
}

form.addEventListener("input", ({ target }) => {
  if (target.id === "text") {
    Object.assign(draft, { text: target.value, edits: [] });
    unsaved = true;
    checkAfter(PAUSE_MS);
  } else if (target.dataset.path) {
    const path = JSON.parse(target.dataset.path);
    if (target.type === "checkbox") record(target.checked ? "switch on" : "remove", path);
    else record("set", path, target.value);
  }
});

let pressed = -1; // the change that the last button made

form.addEventListener("click", (event) => {
  const link = event.target.closest("[data-goes-to]");
  if (link) {
    event.preventDefault();
    goTo(byId(link.hash.slice(1)));
  }
  const button = event.target.closest("[data-edit]");
  // Until the form is drawn again, a second press would remove the entry that has moved up.
  if (!button || (form.ariaBusy && pressed === draft.edits.length)) return;
  const path = JSON.parse(button.dataset.path);
  const name = button.parentElement.querySelector(".new-name");
  if (name && !name.value.trim()) return name.focus();
  record(button.dataset.edit, name ? [...path, name.value.trim()] : path);
  pressed = draft.edits.length;
  if (name) name.value = "";
});

function goTo(field) {
  for (let within = field; within; within = within.parentElement) {
    if (within.nodeName === "DETAILS") within.open = true;
  }
  field.focus();
  field.scrollIntoView({ block: "center" });
}

async function save() {
  try {
    const reply = await post("/form/save", whole());
    if (!reply.ok) return refuse(await reply.text());
    const { name, kind } = await reply.json();
    localStorage[choiceKey(kind)] = name;
    unsaved = false;
    location.assign(kind === "manifest" ? "/files" : "/");
  } catch {
    refuse(NO_ANSWER);
  }
}

document.addEventListener("keydown", (event) => {
  if (event.key === "s" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    save();
  } else if (event.key === "Enter" && event.target.matches(".new-name")) {
    event.target.nextElementSibling.click();
  }
});
byId("save").addEventListener("click", save);
byId("bench").addEventListener("change", () => checkAfter(0));
byId("file-name").addEventListener("input", () => checkAfter(PAUSE_MS));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
check();
