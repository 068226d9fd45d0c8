// Choose a board, and show it.

const DATASETS = [...new Set(DATA.boards.map((board) => board.dataset))];
let shown;

async function show(board) {
  shown = board;
  const main = document.querySelector("main");
  main.setAttribute("aria-busy", true);
  $("simulated").hidden = !board.simulated;
  document.querySelector("header").classList.toggle("simulated", Boolean(board.simulated));
  for (const id of ["headline", "verdict", "scope"]) $(id).textContent = board[id];
  $("separations").replaceChildren(...board.separations.map((text) => el("p", {}, text)));
  $("cautions").replaceChildren(...board.cautions.map((text) => el("p", { class: "caution" }, text)));
  showProfile(board);
  showStandings(board);
  showOverall(board);
  await Promise.all([showErrors(board), showDetail(board), showDonors(board), showExplorer(board, () => shown === board)]);
  // A figure's width changes when its neighbour comes or goes.
  const plots = [...document.querySelectorAll(".js-plotly-plot")];
  plots.filter((one) => one.data && one.offsetWidth).forEach((one) => Plotly.Plots.resize(one));
  if (shown === board) main.setAttribute("aria-busy", false);
}

/** Events come first, since they are what is settled. */
function showDataset(n) {
  const boards = DATA.boards.filter((board) => board.dataset === DATASETS[n]);
  const first = [shown?.protocol, "event"].map((name) => boards.find((b) => b.protocol === name)).find(Boolean) ?? boards[0];
  tabs("protocols", boards.map((board) => board.tab), boards.indexOf(first), (k) => show(boards[k]));
  show(first);
}

$("datasets").append(DATASETS.length > 1 ? menu("dataset", "Dataset", DATASETS, 0, showDataset) : DATASETS[0]);
$("dataset")?.setAttribute("aria-label", "Dataset");
showDataset(Math.max(0, DATASETS.indexOf(DATA.boards.find((board) => board.protocol === "event")?.dataset)));
if ($("dataset")) $("dataset").selectedIndex = DATASETS.indexOf(shown.dataset);
matchMedia("(max-width: 600px)").addEventListener("change", () => show(shown));
