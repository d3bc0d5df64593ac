// Looking for changed inputs takes long in a large archive, so the overview does not wait for it.

const list = document.getElementById("changes");

function warn(text) {
  list.append(Object.assign(document.createElement("p"), { className: "warning", textContent: text }));
}

try {
  for (const route of ["peak-sets", "results"]) {
    // Rows with no change sort last.
    const response = await fetch(`/api/${route}?sort=changes&limit=1000`);
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.detail);
    for (const { kind = "peak-set", name, peak_set, changes } of answer.rows) {
      const what = kind.replace("qc-", "QC result ").replace("-", " ") + (kind.startsWith("qc-") ? " of" : "");
      if (changes) warn(`Since the ${what} “${name ?? peak_set}” was made: ${changes}.`);
    }
  }
} catch (error) {
  warn(`The results could not be checked for changed inputs. ${error.message}`);
}
