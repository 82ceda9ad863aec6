"use strict";
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const search = document.getElementById("search");
const tabs = all(".tab");
const articles = all(".tab:not(#score) article");

// Search ignores case, width, accents and Arabic vowel marks.
const fold = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f\u064b-\u065f]/g, "").toLowerCase().trim();
const words = new Map();
function wordsOf(element) {
  if (!words.has(element)) {
    const parts = element.matches(".meeting") ? all("bdi, abbr", element) : [element];
    const shown = parts.filter((part) => !part.closest("mark"));
    words.set(element, fold(shown.map((part) => part.title || part.textContent).join("\n")));
  }
  return words.get(element);
}
const nameOf = (article) => wordsOf(article.querySelector(".who"));

function show() {
  const query = fold(search.value);
  const target = document.getElementById(location.hash.slice(1));
  const current = target?.closest(".tab") ?? tabs[0];
  const single = target?.matches("article") ? target : null;
  const matching = new Set();
  for (const article of articles) {
    const named = !query || (article.id && nameOf(article).includes(query));
    const hits = named ? [] : all(".meeting", article).filter((cell) => wordsOf(cell).includes(query));
    for (const cell of all(".hit", article)) cell.classList.remove("hit");
    for (const cell of hits) cell.classList.add("hit");
    article.classList.toggle("sifted", !named);
    if (named || hits.length) matching.add(article);
    article.hidden = single ? article !== single : !matching.has(article);
  }
  for (const row of all("#score tbody tr")) row.hidden = !wordsOf(row).includes(query);
  for (const tab of tabs) tab.hidden = tab !== current;
  for (const link of all("nav a")) {
    const goal = document.getElementById(link.hash.slice(1));
    if (goal === current || goal === single) link.setAttribute("aria-current", "true");
    else link.removeAttribute("aria-current");
    if (goal.matches("article")) link.hidden = !matching.has(goal);
    else if (query && goal.id.startsWith("kind")) {
      link.dataset.hits = all("article", goal).filter((article) => matching.has(article)).length;
    } else delete link.dataset.hits;
  }
  document.getElementById("nothing").hidden = all("article", current).some((article) => !article.hidden);
  return { current, matching };
}

// A search stays on its tab, unless it is somebody's whole name or has matches only elsewhere.
search.addEventListener("input", () => {
  const { current, matching } = show();
  const found = [...matching];
  const exact = found.filter((article) => article.id && nameOf(article) === fold(search.value));
  const pool = exact.length ? exact : found;
  const stay = !pool.length || current.id === "score" || pool.some((article) => current.contains(article));
  history.replaceState(null, "", "#" + (stay ? current : pool[0].closest(".tab")).id);
  show();
});

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
});
const soft = document.getElementById("soft");
soft.addEventListener("change", () => document.body.classList.toggle("plain", !soft.checked));
document.getElementById("print").addEventListener("click", () => print());

// Each visible sheet is shrunk until it fits one page, then its lowest rows are raised to fill it.
const PAGE_HEIGHT = (184 / 25.4) * 96;
const PAGE_WIDTH = (257 / 25.4) * 96;
const SMALLEST_ZOOM = 0.25;
const LARGEST_ZOOM = 1.2;
const TALLEST_ROW = 110;
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  const sheets = all(".sheet").filter((sheet) => !sheet.closest("[hidden]"));
  const heights = (elements) => elements.map((element) => element.getBoundingClientRect().height);
  const tables = sheets.map((sheet) => sheet.querySelector("table"));
  const spans = tables.map((table) => table.style.getPropertyValue("--span"));
  let zooms = spans.map((span) => Math.min(LARGEST_ZOOM, PAGE_WIDTH / (span * 140)));
  for (let round = 0; round < 20; round++) {
    tables.forEach((table, at) => (table.style.zoom = Math.max(SMALLEST_ZOOM, zooms[at])));
    const over = heights(sheets).map((height, at) => height > PAGE_HEIGHT && zooms[at] > SMALLEST_ZOOM);
    if (!over.includes(true)) break;
    zooms = zooms.map((zoom, at) => (over[at] ? zoom * 0.91 : zoom));
  }
  const spare = heights(sheets).map((height) => PAGE_HEIGHT - height);
  const rows = tables.map((table) => [...table.tBodies[0].rows]);
  rows.map(heights).forEach((natural, at) => {
    const added = (level) => natural.reduce((sum, height) => sum + Math.max(0, level - height), 0);
    let level = TALLEST_ROW * tables[at].style.zoom;
    while (level > 0 && added(level) > spare[at]) level--;
    rows[at].forEach((row, n) => (row.style.height = Math.max(level, natural[n]) / tables[at].style.zoom + "px"));
  });
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  for (const part of all(".grid, .grid tr")) part.style.zoom = part.style.height = "";
});

document.body.classList.add("live");
show();
