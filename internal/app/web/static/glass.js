// Keeps the parts of a page that are marked data-live up to date. The server renders
// everything, so the pages work without this.
"use strict";

const interval = 2000;
const longestInterval = 30000;
const pause = document.getElementById("pause");
const outdated = document.getElementById("outdated");
let paused = false;
let updated = new Date();

// Changes only what differs, so that focus, selection and scrolling stay.
function morph(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!old.isEqualNode(fresh)) {
    for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
      if (name === "open") continue; // the reader's choice
      if (fresh.hasAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
      else old.removeAttribute(name);
    }
    const before = [...old.childNodes];
    const after = [...fresh.childNodes];
    after.forEach((node, i) => (i < before.length ? morph(before[i], node) : old.append(node)));
    before.slice(after.length).forEach((node) => node.remove());
  }
}

async function update() {
  const url = new URL(location.href);
  url.searchParams.set("live", "1");
  const response = await fetch(url, { signal: AbortSignal.timeout(longestInterval) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // A path that the reader has opened stays open, even if it moves to another row.
  const opened = new Map([...document.querySelectorAll(".opener")].map((opener) => [opener.id, opener.open]));
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const old = document.getElementById(fresh.id);
    if (old) morph(old, fresh);
  }
  for (const opener of document.querySelectorAll(".opener")) opener.open = opened.get(opener.id) ?? false;
  updated = new Date();
}

async function keepUpdating() {
  for (let wait = interval; ; ) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (paused || document.hidden) continue;
    try {
      await update();
      outdated.hidden = true;
      wait = interval;
    } catch {
      outdated.textContent = `The server does not answer. This page shows the state at ${updated.toLocaleTimeString()}.`;
      outdated.hidden = false;
      wait = Math.min(2 * wait, longestInterval);
    }
  }
}

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.ctrlKey && !event.metaKey && !event.target.matches("input")) {
    event.preventDefault();
    document.getElementById("ask").select();
    document.getElementById("ask").focus();
  }
});

// A click anywhere in a path's row opens it, unless it follows a link or selects text.
document.addEventListener("click", (event) => {
  const opener = event.target.closest(".path")?.querySelector(".opener");
  if (opener && !event.target.closest("a, summary") && getSelection().isCollapsed) opener.open = !opener.open;
});

// The past does not change, and a list from the archive is too costly to read every 2 s.
if (!document.querySelector("#failure, #past, [data-still]")) {
  pause.hidden = false;
  pause.addEventListener("click", () => {
    paused = !paused;
    pause.setAttribute("aria-pressed", paused);
  });
  keepUpdating();
}
