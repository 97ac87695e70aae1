// Bringing files in, one request for each.

import { NO_ANSWER, byId, post } from "./requests.js";

async function send(name, content) {
  const note = Object.assign(document.createElement("p"), { className: "note" });
  note.textContent = `Sending ${name}…`;
  byId("brought").append(note);
  try {
    const query = new URLSearchParams({ into: byId("into").value, name });
    const reply = await post(`/upload?${query}`, content);
    note.textContent = (reply.ok ? "Brought in " : "") + (await reply.text());
    note.classList.add(reply.ok ? "good" : "bad");
  } catch {
    note.textContent = `${name}: ${NO_ANSWER}`;
    note.classList.add("bad");
  }
}

async function sendAll(files) {
  byId("brought").replaceChildren();
  for (const file of files) await send(file.name, file);
  byId("picked").value = "";
  byId("find").dispatchEvent(new Event("change", { bubbles: true })); // lists them at once
}

byId("picked").addEventListener("change", ({ target }) => sendAll([...target.files]));
byId("drop").addEventListener("dragover", (event) => event.preventDefault());
byId("drop").addEventListener("drop", (event) => {
  event.preventDefault();
  sendAll([...event.dataTransfer.files]);
});
byId("store-table").addEventListener("click", () => {
  sendAll([new File([byId("table").value], byId("table-name").value)]);
});
