// @ts-check
// Keeps the page live. It fetches the page again and changes only the nodes
// that differ, so focus, selection and plots stay as they are.
"use strict";

const periodMs = 2000;
const timeoutMs = 15000;
const trouble = /** @type {HTMLElement} */ (document.getElementById("trouble"));
let latest = 0;

/** @param {string} text Empty hides the notice. */
function tell(text) {
  trouble.textContent = text;
  trouble.hidden = text === "";
}

/** @param {Element} old @param {Element} fresh */
function patch(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const children = [...fresh.childNodes];
  children.forEach((child, i) => {
    const present = old.childNodes[i];
    if (!present) {
      old.append(child);
    } else if (present.isEqualNode(child)) {
      return;
    } else if (present instanceof HTMLElement && child instanceof HTMLElement &&
        present.tagName === child.tagName && present.dataset.id === child.dataset.id) {
      // A card is replaced whole when its alert changes, so that a half-made click cannot land on another.
      patch(present, child);
    } else {
      present.replaceWith(child);
    }
  });
  while (old.childNodes.length > children.length) old.lastChild?.remove();
}

/** @param {string} path Without the user name and password that the address bar may hold, which fetch refuses. */
const here = (path) => location.origin + path;

async function refresh() {
  const mine = ++latest;
  try {
    const response = await fetch(here(location.pathname + location.search), { signal: AbortSignal.timeout(timeoutMs) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const [old, fresh] = [document.querySelector("main"), page.querySelector("main")];
    if (!old || !fresh) throw new Error(response.statusText);
    if (mine !== latest) return;
    patch(old, fresh);
    document.title = page.title;
    tell("");
  } catch {
    tell("The inventory cannot be reached, so this page may be out of date. Trying again.");
  }
}

async function keepLive() {
  if (!document.hidden) await refresh();
  setTimeout(keepLive, periodMs);
}

document.addEventListener("submit", async (event) => {
  const form = /** @type {HTMLFormElement} */ (event.target);
  if (form.method !== "post") return;
  event.preventDefault();
  const response = await fetch(here("/api/v1" + new URL(form.action).pathname), { method: "POST" }).catch(() => undefined);
  await refresh();
  if (!response?.ok && response?.status !== 404) tell("The acknowledgement was not stored. Try again.");
});

setTimeout(keepLive, periodMs);
