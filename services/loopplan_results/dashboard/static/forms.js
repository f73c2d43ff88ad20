// Forms are sent from here, so that a refused one keeps what was entered and gets each fault beside its field.
(() => {
  const MOST_LISTED = 100;

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  /** The innermost field or group in use that holds the place of a fault. */
  function holderOf(form, pointer) {
    const holds = ({ dataset }) => `${pointer}/`.startsWith(`${dataset.pointer}/`);
    // A table's rows are in no field, although they are within `/data`.
    const fits = (part) => part.matches(".field") || part.dataset.pointer === pointer;
    const parts = [...form.querySelectorAll("[data-pointer]")].filter((part) => !part.closest("[disabled]"));
    return parts.filter((part) => holds(part) && fits(part)).sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length)[0];
  }

  function clearFaults(form) {
    for (const fault of form.querySelectorAll(".fault")) fault.remove();
    for (const input of form.querySelectorAll("[aria-invalid]")) {
      input.removeAttribute("aria-invalid");
      input.setAttribute("aria-describedby", input.getAttribute("aria-describedby").replace(/ ?fault-\d+/g, ""));
    }
    for (const part of form.querySelectorAll(".problem, [data-after]")) part.hidden = true;
  }

  function setBeside(holder, fault, number) {
    const note = Object.assign(element("p", "fault", fault.detail), { id: `fault-${number}` });
    const input = holder.querySelector("input:not([type=checkbox]), select, textarea");
    if (holder.matches(".field")) input.after(note);
    else holder.append(note);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", `${input.getAttribute("aria-describedby") ?? ""} ${note.id}`.trim());
    holder.closest("details")?.setAttribute("open", "");
  }

  function show(form, problem) {
    const faults = problem.errors ?? [];
    const unplaced = faults.filter((fault, number) => {
      const holder = holderOf(form, fault.pointer);
      if (holder) setBeside(holder, fault, number);
      return !holder;
    });
    for (const button of form.querySelectorAll(`[data-after="${problem.status}"]`)) button.hidden = false;
    if (faults.length && !unplaced.length) return form.querySelector("[aria-invalid]").focus();

    const box = form.querySelector(".problem") ?? form.appendChild(element("div", "problem"));
    const count = faults.length === 1 ? "One thing needs" : `${faults.length.toLocaleString("en")} things need`;
    const lines = unplaced
      .slice(0, MOST_LISTED)
      .map((fault) => element("li", "", ...(fault.place ? [element("strong", "", fault.place)] : []), fault.detail));
    if (unplaced.length > MOST_LISTED) lines.push(element("li", "", `And ${unplaced.length - MOST_LISTED} more.`));
    const heading = problem.status === 422 && faults.length ? `${count} mending. Nothing was planned.` : problem.detail;
    box.replaceChildren(element("h3", "", heading), element("ul", "", ...lines));
    Object.assign(box, { hidden: false, tabIndex: -1, className: `problem ${problem.status === 409 ? "fair" : "bad"}` });
    box.focus();
  }

  async function send(form, submitter) {
    const data = new FormData(form, submitter);
    const body = form.enctype === "multipart/form-data" ? data : new URLSearchParams(data);
    clearFaults(form);
    form.setAttribute("aria-busy", "true");
    try {
      const response = await fetch(form.getAttribute("action"), { method: "POST", body });
      if (response.redirected) return location.assign(response.url);
      if (response.status === 401) return location.assign(`${document.body.dataset.signIn}?${new URLSearchParams({ next: location.pathname })}`);
      // A gateway may answer for the service, and not in JSON.
      show(form, await response.json().catch(() => ({ detail: `The service refused this (${response.status} ${response.statusText}).` })));
    } catch {
      const again = form.querySelector("[type=file]") ? " If you changed the file since you chose it, choose it again." : "";
      show(form, { detail: `This could not be sent. Check the connection and try again.${again}` });
    }
    form.removeAttribute("aria-busy");
  }

  addEventListener("submit", (event) => {
    const form = event.target;
    // `form.method` would be the field of that name, where there is one.
    if (form.getAttribute("method") !== "post") return;
    event.preventDefault();
    if (form.hasAttribute("aria-busy") || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
    send(form, event.submitter);
  });

  /** Show the groups that belong to the choices made, and offer a comparison only for the right number of jobs. */
  function follow() {
    for (const group of document.querySelectorAll("[data-when]")) {
      group.hidden = group.disabled = group.form.elements[group.dataset.when].value !== group.dataset.is;
    }
    for (const form of document.querySelectorAll("[data-pick]")) {
      const button = form.querySelector("button");
      if (button) button.disabled = form.querySelectorAll(":checked").length !== Number(form.dataset.pick);
    }
  }

  for (const event of ["change", "filled", "pageshow"]) addEventListener(event, follow);
  addEventListener("change", ({ target }) => target.type === "file" && clearFaults(target.form));
  // The back button may bring a page back just as it was left.
  addEventListener("pageshow", () => document.querySelector("form[aria-busy]")?.removeAttribute("aria-busy"));
})();
