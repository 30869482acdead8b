// Keeps the part of a page with the id "live" up to date.

const INTERVAL_MS = 2000;

/**
 * @param {HTMLElement} shown
 * @returns {boolean} Whether replacing it would take a selection or the focus from the reader.
 */
function isInUse(shown) {
  const selection = document.getSelection();
  return shown.contains(document.activeElement) || (selection !== null && !selection.isCollapsed);
}

/** @returns {Promise<HTMLElement | null>} The part as it is now; null if the service is silent. */
async function fetchLive() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(20_000) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.getElementById("live");
  } catch {
    return null;
  }
}

/**
 * Replaces `shown` with `fresh`, but carries over the elements marked with `data-keep`. So a
 * half-filled form stays filled, and a thumbnail is loaded once.
 * @param {HTMLElement} shown
 * @param {HTMLElement} fresh
 * @returns {void}
 */
function replace(shown, fresh) {
  const kept = new Map([...shown.querySelectorAll("[data-keep]")].map((old) => [old.getAttribute("data-keep"), old]));
  for (const element of fresh.querySelectorAll("[data-keep]")) {
    const key = element.getAttribute("data-keep");
    const old = kept.get(key);
    if (old !== undefined) element.replaceWith(old);
    kept.delete(key);
  }
  shown.replaceWith(fresh);
}

/** @returns {Promise<void>} */
async function refresh() {
  const shown = document.getElementById("live");
  if (shown === null) return;
  if (!document.hidden) {
    const fresh = await fetchLive();
    const pulse = document.getElementById("pulse");
    if (fresh === null) {
      pulse?.classList.add("lost");
      pulse?.replaceChildren("no connection");
    } else if (!fresh.isEqualNode(shown) && !isInUse(shown)) {
      replace(shown, fresh);
    }
  }
  setTimeout(refresh, INTERVAL_MS);
}

setTimeout(refresh, INTERVAL_MS);
