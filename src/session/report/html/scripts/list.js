// The list of a page: its tabs, its filters, and drawing it a part at a time.
//
// A view is one tab. It has:
//   noun, items, total   what it lists, and how many there are with those that are not included
//   page                 how many items are drawn at a time
//   rules(item), sources(item), words(item)   what the filters look at
//   draw(items, filter)  the elements for some items
//   omitted              a text on what is not included, if anything is
//   only                 perhaps one more filter, as { label, test(item) }
//   hasColumns           whether "All columns" applies

const FILTERS = ["search", "rule", "file"];
const SWITCHES = ["only", "wide"];

const list = { views: [], view: null, pages: 1, found: [], filter: null };

function readFilter() {
  const [search, rule, file] = FILTERS.map((id) => byId(id).value);
  return {
    terms: search.normalize().toLowerCase().split(/\s+/).filter(Boolean),
    rule: rule === "" ? null : Number(rule),
    file: file === "" ? null : Number(file),
    only: byId("only").checked,
    wide: byId("wide").checked,
  };
}

const searchedText = (sources, texts) => [...sources.map(fullSource), ...texts].join("\n").toLowerCase();

function matching(view, { terms, rule, file, only }) {
  const text = (item) => (item.searched ??= searchedText(view.sources(item), view.words(item)));
  return view.items.filter((item) => (rule === null || view.rules(item).includes(rule))
    && (file === null || view.sources(item).some((at) => at[0] === file))
    && (!only || !view.only || view.only.test(item))
    && terms.every((term) => text(item).includes(term)));
}

// Applies the filters, and draws the items that pass.
function drawList() {
  const { view } = list;
  list.filter = readFilter();
  list.found = matching(view, list.filter);
  const shown = list.found.slice(0, list.pages * view.page);
  byId("list").replaceChildren(...view.draw(shown, list.filter));
  byId("more").hidden = shown.length === list.found.length;
  byId("wide").parentElement.hidden = !view.hasColumns;
  byId("only").parentElement.hidden = !view.only;
  byId("only").nextElementSibling.textContent = view.only?.label ?? "";
  const among = list.found.length === view.items.length ? "" : " that match";
  byId("status").textContent = list.found.length
    ? `Showing ${grouped(shown.length)} of ${grouped(list.found.length)} ${view.noun}${among}.`
    : `No ${view.noun}${among}.`;
  byId("omitted").hidden = !view.omitted;
  byId("omitted").textContent = view.omitted ?? "";
  for (const each of list.views) each.tab.setAttribute("aria-pressed", each === view);
  rememberList();
}

// The browser is told not to restore the form, since it would do so unheard. The state of the history entry does it.
function rememberList() {
  const values = [...FILTERS.map((id) => byId(id).value), ...SWITCHES.map((id) => byId(id).checked)];
  try {
    history.replaceState({ values, tab: list.views.indexOf(list.view), pages: list.pages }, "");
  } catch {
    // A page in a frame may have no history of its own.
  }
}

function restoreList() {
  const { values, tab, pages } = history.state ?? {};
  if (!values) return;
  [...FILTERS, ...SWITCHES].forEach((id, at) => (byId(id)[FILTERS.includes(id) ? "value" : "checked"] = values[at]));
  // The file may have been written anew since, without that choice.
  for (const id of ["rule", "file"]) byId(id).selectedIndex = Math.max(0, byId(id).selectedIndex);
  Object.assign(list, { view: list.views[tab] ?? list.view, pages });
}

// Draws the list from its start, and brings that into sight.
function restartList() {
  const main = document.querySelector("main");
  const isScrolledPast = main.getBoundingClientRect().top < 0;
  list.pages = 1;
  drawList();
  if (isScrolledPast) main.scrollIntoView();
}

function startList(views) {
  Object.assign(list, { views, view: views[0] });
  for (const view of views) {
    const show = () => {
      list.view = view;
      restartList();
    };
    view.tab = button("", show, `${view.noun[0].toUpperCase()}${view.noun.slice(1)} (${grouped(view.total)})`);
  }
  byId("tabs").append(...views.map((view) => view.tab));
  byId("tabs").hidden = views.length === 1;

  const option = (text, value) => new Option(text.replace(UNSEEN_ANYWHERE, escapeOf), value);
  rules.forEach((_, rule) => byId("rule").add(option(ruleInWords(rule), rule)));
  const files = [...new Set(views.flatMap((view) => view.items.flatMap(view.sources)).map((at) => at[0]))];
  nameFiles(files);
  files.sort((a, b) => shortNames.get(a).localeCompare(shortNames.get(b), "en", { numeric: true }));
  for (const file of files) byId("file").add(option(shortNames.get(file), file));

  byId("controls").oninput = restartList;
  byId("controls").onsubmit = (event) => event.preventDefault();
  byId("more").onclick = () => {
    list.pages += 1;
    drawList();
  };
  document.querySelector("main").hidden = false;
  restoreList();
  drawList();
}
