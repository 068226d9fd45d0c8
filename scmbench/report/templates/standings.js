// The sortable tables, and the entries that have no rank.

const MOST_NEWCOMERS = 3;
// Where all were recomputed, the page says so once.
const SHOW_SOURCE = !DATA.recomputed;

function facts(entry) {
  const rows = [
    ["Method", entry.summary],
    ["Plugin", entry.plugin],
    ["Parameters", el("code", {}, entry.params || "none")],
    ["Run", `${entry.runs}, seed ${entry.seed}${SHOW_SOURCE ? ` (${entry.source})` : ""}`],
    ["To repeat", el("code", {}, entry.command)],
  ].filter(([, value]) => value);
  return el("dl", { class: "facts" },
    rows.flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]));
}

function tableRow(entry, columns, n, { reference, newcomers = [] }) {
  let about;
  const toggle = ({ currentTarget: button }) => {
    const open = !about?.isConnected;
    about ??= el("tr", { class: "about" },
      el("td", { class: "prose", colspan: row.children.length }, facts(entry)));
    open ? row.after(about) : about.remove();
    button.setAttribute("aria-expanded", open);
  };
  const row = el("tr", { class: newcomers.includes(entry.label) ? "newcomer" : entry.tied ? "tied" : null },
    el("td", {}, `${entry.tied && entry.rank > 1 ? "≈ " : ""}${entry.rank ?? ""}`),
    el("th", { class: "text", scope: "row" },
      entry.command == null ? entry.label : el("button", { "aria-expanded": false, click: toggle }, entry.label),
      entry.label === reference && el("small", {}, " reference"),
      entry.pretrained ? el("small", {}, " pretrained") : null,
      entry.source.includes("declared") && el("small", {}, " ", el("span", { class: "badge" }, "declared")),
      entry.rank == null && el("small", { class: "reason" }, entry.reason)),
    columns.map(({ cells }) => el("td", {}, cells[n][0], cells[n][1] ? el("small", {}, ` ${cells[n][1]}`) : null)),
    SHOW_SOURCE ? el("td", { class: "source" }, entry.source) : null);
  return el("tbody", {}, row);
}

function sortableTable(entries, columns, board = {}) {
  const bodies = entries.map((entry, n) => tableRow(entry, columns, n, board));
  const all = [
    { header: "Rank", values: entries.map((entry) => entry.rank) },
    { header: "Method", text: true, values: entries.map((entry) => entry.label) },
    ...columns,
    ...(SHOW_SOURCE ? [{ header: "Scores", text: true, values: entries.map((entry) => entry.source) }] : []),
  ];
  const sort = (n) => {
    const { values } = all[n];
    const sign = heads[n].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[n].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = [...values.keys()].sort((a, b) =>
      (values[a] == null) - (values[b] == null) || sign * ((values[a] > values[b]) - (values[a] < values[b])));
    table.append(...order.map((k) => bodies[k]));
  };
  const heads = all.map(({ header, meaning, cells, text }, n) =>
    el("th", { scope: "col", class: text ? "text" : cells?.[0]?.[1] ? "interval" : null, title: meaning },
      el("button", { click: () => sort(n) }, header)));
  const table = el("table", {}, el("thead", {}, el("tr", {}, heads)));
  sort(0);
  return table;
}

const PROFILE = {
  portfolio_bias_pct: ["%", "bias in the portfolio's event totals"],
  bias: ["", "bias, in kWh per interval"],
  portfolio_mae_pct: ["%", "error in the portfolio's event totals"],
  worst_gain: ["", "kWh gained per kWh added at the worst time"],
  passed_on: ["%", "of a rise on earlier days is passed on"],
  coverage: ["", "of readings inside its 90% interval"],
  win_rate: ["", "win rate against the other methods"],
};

/** What else someone should know of the best method before settling on it. */
function showProfile(board) {
  const columns = board.season ? board.tables[0]?.columns ?? [] : board.tables.flatMap((table) => table.columns);
  $("profile").replaceChildren(...Object.entries(PROFILE).flatMap(([name, [unit, caption]]) => {
    const text = columns.find((column) => column.name === name)?.cells[0][0];
    return text ? el("div", {}, el("dt", { class: "note" }, caption), el("dd", {}, text + unit)) : [];
  }).slice(0, 4));
}

/** The notes under a headline, whose elements' ids begin with `prefix`. */
function showNotes(prefix, view) {
  for (const name of ["headline", "verdict", "scope"]) $(prefix + name).textContent = view[name];
  $(`${prefix}news`).replaceChildren(...view.news.slice(0, MOST_NEWCOMERS).map((text) => el("p", { class: "news" }, text)));
  $(`${prefix}cautions`).replaceChildren(...view.cautions.map((text) => el("p", { class: "caution" }, text)));
}

let chosenTable = 0;

function showStandings(board) {
  const show = (n) => {
    chosenTable = n;
    const columns = board.tables[n]?.columns;
    $("standings").replaceChildren(columns ? sortableTable(board.ranked, columns, board) : "");
  };
  show(board.tables[chosenTable] ? chosenTable : 0);
  tabs("tables", board.tables.map((table) => table.title), chosenTable, show);
  $("standings-note").textContent = board.ranked.length
    ? `${board.dataset}, ${board.tab}. ${board.reference_note} Shaded rows (≈) cannot be told from ` +
      "the best. Select a header to sort, or a name for its parameters and command."
    : `${board.dataset}, ${board.tab}.`;
  $("unranked").replaceChildren(
    board.unranked.length ? el("h3", {}, "Not ranked") : "",
    ...board.unranked.map((entry) => el("details", {},
      el("summary", {}, el("strong", {}, entry.label), " ",
        el("span", { class: "badge" }, entry.status), ` ${entry.reason}`),
      facts(entry))));
}

function showOverall(board) {
  const views = DATA.overall.filter((view) => !board.task && view.protocol === board.protocol);
  $("overall").hidden = !views.length;
  $("overall").replaceChildren(...views.flatMap((view) => {
    const entries = view.methods.map((label, n) => ({ label, rank: view.ranks[n], source: view.sources[n] }));
    return [
      el("h2", {}, view.title),
      el("p", { class: "note" }, view.note),
      ...view.tables.map((table) => el("div", { class: "scroll" }, sortableTable(entries, table.columns))),
    ];
  }));
}
