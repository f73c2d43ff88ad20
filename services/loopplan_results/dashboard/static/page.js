// Parts of a page that load later ([data-load]) or keep themselves up to date ([data-live]).
(() => {
  const REFRESH_MILLISECONDS = 1000;

  /** Change a region without losing the keyboard's place, the ticked boxes or how far its tables are scrolled. */
  function fill(region, html) {
    const focused = region.contains(document.activeElement) ? document.activeElement.id : "";
    const ticked = [...region.querySelectorAll("input:checked")].map((box) => box.id);
    const scrolled = [...region.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
    region.innerHTML = html;
    for (const box of region.querySelectorAll("input[type=checkbox]")) box.checked = ticked.includes(box.id);
    region.querySelectorAll(".scroll").forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    region.dispatchEvent(new Event("filled", { bubbles: true }));
  }

  /** The text at an address, or null if the service does not answer. An ended session or a deleted job reloads. */
  async function fetched(address) {
    try {
      const response = await fetch(address);
      if (response.redirected || response.status === 404) location.reload();
      return response.ok && !response.redirected ? await response.text() : null;
    } catch {
      return null;
    }
  }

  async function load(region, query = "") {
    const address = (region.wanted = region.dataset.load + query);
    const html = await fetched(address);
    if (region.wanted !== address) return; // a later pick has overtaken this one
    if (html !== null) fill(region, html);
    document.getElementById("offline").hidden = html !== null;
    region.setAttribute("aria-busy", html === null);
    if (html === null) setTimeout(() => region.wanted === address && load(region, query), 3 * REFRESH_MILLISECONDS);
  }

  for (const region of document.querySelectorAll("[data-load]")) {
    load(region);
    region.addEventListener("change", ({ target }) => load(region, `?${target.name}=${target.value}`));
  }

  for (const picked of document.querySelectorAll(".scroll [aria-current]")) {
    const box = picked.closest(".scroll");
    box.scrollLeft = picked.getBoundingClientRect().left - box.getBoundingClientRect().left - 0.7 * box.clientWidth;
  }

  const liveParts = (page) => new Map([...page.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));
  let shown = liveParts(document);
  let isPressing = false;
  // A button that is replaced between press and release is never clicked.
  addEventListener("pointerdown", () => (isPressing = true));
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (isPressing = false));

  async function refresh() {
    const html = document.hidden ? undefined : await fetched(location.href);
    document.getElementById("offline").hidden = html !== null;
    if (html && !isPressing && !document.querySelector("form[aria-busy]")) {
      const latest = liveParts(new DOMParser().parseFromString(html, "text/html"));
      // Other live parts mean another kind of page: the job has ended, say.
      if (String([...latest.keys()]) !== String([...shown.keys()])) return location.reload();
      for (const [id, part] of latest) if (part !== shown.get(id)) fill(document.getElementById(id), part);
      shown = latest;
    }
    setTimeout(refresh, REFRESH_MILLISECONDS);
  }

  if (shown.size) setTimeout(refresh, REFRESH_MILLISECONDS / 2);
})();
