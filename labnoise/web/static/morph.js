// Bring a region up to date in place, so that focus, typing, ticks and scrolling survive.
// Elements with different data-key attributes are never taken for one another.

const served = new WeakMap(); // figure: its HTML as it came, before any zoom

export function morph(region, html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  for (const figure of fresh.content.querySelectorAll("figure")) served.set(figure, figure.innerHTML);
  morphChildren(region, fresh.content);
}

const keyOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function morphChildren(old, fresh) {
  let place = old.firstChild;
  for (const wanted of [...fresh.childNodes]) {
    let match = place;
    if (wanted.dataset?.key) {
      while (match && keyOf(match) !== keyOf(wanted)) match = match.nextSibling;
    }
    if (match && keyOf(match) === keyOf(wanted)) {
      if (match === place) place = place.nextSibling;
      else old.insertBefore(match, place);
      morphNode(match, wanted);
    } else {
      old.insertBefore(wanted, place);
    }
  }
  while (place) {
    const next = place.nextSibling;
    place.remove();
    place = next;
  }
}

function morphNode(old, fresh) {
  if (served.has(fresh)) {
    if (served.get(old) !== served.get(fresh)) old.replaceWith(fresh);
    return;
  }
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.nodeName === "DETAILS") fresh.open = old.open;
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  morphChildren(old, fresh);
}
