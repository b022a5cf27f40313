// Small mends to the theme's pages.
document.addEventListener("DOMContentLoaded", () => {
  // A folded cell that only proves things is shown as a tick.
  for (const cell of document.querySelectorAll("div.cell:has(> details.hide):has(.sd-proved)")) {
    if (cell.querySelector(".cell_output > :not(:has(.sd-proved))")) continue;
    cell.classList.add("sd-proof");
    cell.querySelector("p.collapsed").textContent = "✓";
    const summary = cell.querySelector("summary");
    summary.title = summary.ariaLabel = "Confirmed by sympy: show the code";
  }

  // A line must not begin with the comma that follows a formula.
  for (const formula of document.querySelectorAll("p > span.math")) {
    const after = formula.nextSibling;
    if (after?.nodeType !== Node.TEXT_NODE || !/^[,.;:)?]/.test(after.data)) continue;
    after.splitText(1);
    const pair = Object.assign(document.createElement("span"), { className: "sd-unbroken" });
    formula.before(pair);
    pair.append(formula, after);
  }

  // On a phone the contents are a drawer, which would go on hiding the place that was chosen.
  document.addEventListener("click", (event) => event.target.closest("dialog a")?.closest("dialog").close());

  // The chapter's notebook. From a server its links can lead to the book's pages, and Jupyter follows none to a disk.
  const download = document.querySelector("a.btn-notebook");
  if (download) {
    const notebook = JSON.parse(document.getElementById("sd-notebook").textContent);
    const isServed = location.protocol !== "file:";
    if (isServed && notebook.cells.at(-1).source[0].startsWith("## Elsewhere")) notebook.cells.pop();
    let text = JSON.stringify(notebook, null, 1);
    const address = (_, page, anchor) => `(<${new URL(`${page}.html#${anchor}`, location)}>)`;
    if (isServed) text = text.replace(/\(#elsewhere:([\w-]+):([\w.-]*)\)/g, address);
    download.download = download.getAttribute("href");
    download.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
    download.removeAttribute("target");
  }

  // A search result quotes the prose, and not TeX or code.
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll("#jb-print-docs-body, .bd-header-article, div.cell, div.math").forEach((part) => part.remove());
    page.querySelectorAll("span.math").forEach((formula) => formula.replaceWith("…"));
    return toText(page.documentElement.outerHTML, anchor);
  };

  // Sphinx scores a page by its best word alone, which leaves many ties. Break them by the words in the result's title.
  const words = (new URLSearchParams(location.search).get("q") ?? "").toLowerCase().match(/\S+/g) ?? [];
  Scorer.score = ([, title, , , score]) =>
    score + Scorer.term * words.filter((word) => title.toLowerCase().includes(word)).length;
});

// Paper is white, whatever the theme.
let onScreen;
addEventListener("beforeprint", () => {
  onScreen = document.documentElement.dataset.theme;
  document.documentElement.dataset.theme = "light";
});
addEventListener("afterprint", () => (document.documentElement.dataset.theme = onScreen));
