// Sends the forms that change the archive, and follows a job.

import { filesIn, send, upload } from "./uploading.js";

const byId = (id) => document.getElementById(id);
const SAID = "peakbase-said";

function say(texts, className) {
  for (const textContent of texts) byId("said").append(Object.assign(document.createElement("p"), { className, textContent }));
}

// Only the cells that were changed. An emptied one takes its label away.
function changedLabels(form) {
  return [...form.querySelectorAll("[data-sample]")].flatMap((row) => {
    const changed = [...row.querySelectorAll("input")].filter((cell) => cell.value !== cell.defaultValue);
    const labels = Object.fromEntries(changed.map((cell) => [cell.dataset.field, cell.value.trim() || "NA"]));
    return changed.length ? [{ ...labels, sample: row.dataset.sample }] : [];
  });
}

function bodyOf(form, button) {
  const body = {};
  for (const field of [...form.elements].filter((each) => each.name && each.value && (each.type !== "submit" || each === button))) {
    if (field.type === "checkbox" && !field.checked) continue;
    body[field.name] = "list" in field.dataset ? [...(body[field.name] ?? []), field.value] : field.value;
  }
  if (form.id === "labels") body.rows = changedLabels(form);
  if (form.id === "spots") {
    body.spectra = [...document.querySelectorAll(".spot[aria-pressed=true]")].flatMap((spot) => JSON.parse(spot.dataset.spectra));
  }
  if (form.elements.reason && !body.spectra?.length) throw new Error("Choose the spectra first.");
  return body;
}

async function submit(event) {
  event.preventDefault();
  const form = event.target, buttons = [...form.querySelectorAll("button")];
  byId("said").replaceChildren();
  try {
    const body = bodyOf(form, event.submitter), files = filesIn(form);
    if (byId("drop") && !files.some((each) => each.part === "spectra")) throw new Error("Choose or drop the spectra first.");
    for (const button of buttons) button.disabled = true;
    if (files.length) body.upload = await upload(files, body.upload, form.querySelector("progress"));
    const answer = await send(event.submitter?.dataset.action ?? form.dataset.action, body);
    sessionStorage.setItem(SAID, JSON.stringify(answer));
    if (answer.page) location.assign(answer.page);
    else location.reload();
  } catch (error) {
    say([error.message], "warning failure");
    byId("said").scrollIntoView({ block: "center" });
  }
  for (const button of buttons) button.disabled = false;
}

async function follow(section) {
  const [bar, status] = [section.querySelector("progress"), section.querySelector("[role=status]")];
  for (;;) {
    const response = await fetch(`/api/job?job=${section.dataset.job}`), job = await response.json();
    if (!response.ok || ["done", "failed"].includes(job.state)) return location.reload();
    section.querySelector("pre").textContent = job.remarks.join("\n");
    const [label, done, all] = job.step ?? [];
    if (all) Object.assign(bar, { max: all, value: done });
    else bar.removeAttribute("value");
    if (job.state === "running") status.textContent = all ? `${label}: ${done} of ${all}` : "Working…";
    await new Promise((wake) => setTimeout(wake, 400));
  }
}

function addField() {
  const name = byId("new-field").value.trim(), table = byId("labels").querySelector("table");
  if (!name) return byId("new-field").focus();
  table.tHead.rows[0].append(Object.assign(document.createElement("th"), { textContent: name }));
  for (const row of table.tBodies[0].rows) {
    const cell = row.insertCell().appendChild(Object.assign(document.createElement("input"), { size: 12 }));
    cell.dataset.field = name;
    cell.setAttribute("aria-label", `${name} of ${row.dataset.sample}`);
  }
  byId("new-field").value = "";
}

for (const form of document.querySelectorAll("form[data-action]")) form.addEventListener("submit", submit);
byId("add-field")?.addEventListener("click", addField);
document.querySelector(".plates")?.addEventListener("click", (event) => {
  const spot = event.target.closest("a.spot");
  if (!spot || !byId("choosing").checked) return;
  event.preventDefault();
  spot.setAttribute("aria-pressed", spot.getAttribute("aria-pressed") !== "true");
});
if (byId("job")) follow(byId("job")).catch(() => say(["The server does not answer. Is it still running?"], "warning failure"));

const earlier = JSON.parse(sessionStorage.getItem(SAID)) ?? {};
sessionStorage.removeItem(SAID);
say(earlier.remarks ?? [], "hint");
say(earlier.warnings ?? [], "warning");
