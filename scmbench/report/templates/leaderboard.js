// Choose a board, or the view across tasks, and show it.

for (const view of [...DATA.boards, ...DATA.suites]) {
  for (const entry of [...view.ranked, ...view.unranked]) Object.assign(entry, DATA.about[entry.about]);
}

const DATASETS = [...new Set(DATA.boards.map((board) => board.dataset))];
const CHOICES = [...DATA.suites.map((suite) => suite.title), ...DATASETS];
let shown;

async function show(view) {
  shown = view;
  const main = document.querySelector("main"), suite = DATA.suites.includes(view);
  main.setAttribute("aria-busy", true);
  if (DATA.suites.length) $("suite").hidden = !suite;
  $("board").hidden = suite;
  $("simulated").hidden = suite || !view.simulated;
  document.querySelector("header").classList.toggle("simulated", !$("simulated").hidden);
  await (suite ? showSuite(view) : showBoard(view));
  // A figure's width changes when its neighbour comes or goes.
  const plots = [...document.querySelectorAll(".js-plotly-plot")];
  plots.filter((one) => one.data && one.offsetWidth).forEach((one) => Plotly.Plots.resize(one));
  if (shown === view) main.setAttribute("aria-busy", false);
}

function showBoard(board) {
  showNotes("", board);
  $("task").textContent = board.task;
  $("separations").replaceChildren(...board.separations.map((text) => el("p", {}, text)));
  showProfile(board);
  showStandings(board);
  showOverall(board);
  return Promise.all([showRows("errors", board, drawErrors), showDetail(board), showDonors(board), showExplorer(board, () => shown === board)]);
}

/** Events come first, since they are what is settled. */
function choose(name) {
  if ($("dataset")) $("dataset").selectedIndex = CHOICES.indexOf(name);
  const boards = DATA.boards.filter((board) => board.dataset === name);
  const first = boards.find((board) => board.protocol === shown?.protocol) ?? boards.find(honestEvents) ?? boards[0];
  const suite = DATA.suites.find((one) => one.title === name);
  if (suite) {
    const alike = DATA.suites.filter((one) => one.track === suite.track);
    const names = alike.length > 1 ? alike.map((one) => one.group) : [];
    tabs("protocols", names, alike.indexOf(suite), (k) => choose(alike[k].title));
  } else {
    tabs("protocols", boards.map((board) => board.tab), boards.indexOf(first), (k) => show(boards[k]));
  }
  show(suite ?? first);
}

$("datasets").append(CHOICES.length > 1 ? menu("dataset", "Dataset", CHOICES, 0, (n) => choose(CHOICES[n])) : CHOICES[0]);
$("dataset")?.setAttribute("aria-label", "Dataset");
choose(DATA.suites[0]?.title ?? (DATA.boards.find(honestEvents) ?? DATA.boards[0]).dataset);
matchMedia("(max-width: 600px)").addEventListener("change", () => show(shown));
