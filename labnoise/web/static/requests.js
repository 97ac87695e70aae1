// What every part of the page needs: acting with the token, and saying that an action was refused.

export const byId = (id) => document.getElementById(id);

function takeToken() {
  const address = new URL(location);
  if (address.searchParams.has("token")) {
    localStorage.token = address.searchParams.get("token");
    address.searchParams.delete("token");
    history.replaceState(null, "", address);
  }
}

// A file is sent as it is, and takes as long as it takes. Anything else is sent as JSON.
export async function post(address, body = {}) {
  const isFile = body instanceof Blob;
  const reply = await fetch(address, {
    method: "POST",
    headers: {
      "Content-Type": isFile ? "application/octet-stream" : "application/json",
      "X-Labnoise-Token": localStorage.token ?? "",
    },
    body: isFile ? body : JSON.stringify(body),
    signal: isFile ? null : AbortSignal.timeout(20e3),
  });
  byId("watching").hidden = reply.status !== 403;
  return reply;
}

export const NO_ANSWER = "The server does not answer.";

export function refuse(message) {
  byId("refusal").firstElementChild.textContent = message;
  byId("refusal").hidden = !message;
}

// Where the browser remembers which bench or recipe was picked in this folder.
export const choiceKey = (picker) => `${picker} in ${document.querySelector(".folder").title}`;

takeToken();
