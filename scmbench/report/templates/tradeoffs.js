// Error against another cost. Each entry has its `error`.

// Errors that span more than this are drawn on a log axis.
const WIDE_SPAN = 4;

const meritTitle = (board) => `${board.rank_by === "skill" ? "Geometric mean " : ""}MSE under ${board.tab}`;

/** Where each value lies between the least and the most, from 0 to 1. */
function shares(values, log) {
  const placed = log ? values.map(Math.log) : values, low = Math.min(...placed), span = Math.max(...placed) - low || 1;
  return placed.map((value) => (value - low) / span);
}

const namedOnLeft = (entry) => entry.across > 0.5;

/** Whether another entry's dot lies where this one's name would go. */
const underName = (entry) => (other) => {
  const along = (other.across - entry.across) * (namedOnLeft(entry) ? -1 : 1);
  return along > 0.005 && along < 0.04 + entry.label.length * (narrow() ? 0.024 : 0.014) && Math.abs(other.up - entry.up) < 0.03;
};

function drawTradeoff(id, view, all, chosen, { cost, note, xaxis, errorTitle }) {
  const known = all.filter((entry) => cost(entry) != null), errors = known.map((entry) => entry.error);
  const log = Math.min(...errors) > 0 && Math.max(...errors) > WIDE_SPAN * Math.min(...errors);
  const xs = shares(known.map(cost), xaxis.type === "log"), ys = shares(errors, log);
  const entries = known.map((entry, n) => ({ ...entry, across: xs[n], up: ys[n] }));
  // Names go to the chosen first, then by rank, wherever there is room. Hovering gives the rest.
  const titled = [], first = chosen.flatMap(({ label }) => labelled(entries, label) ?? []);
  const apart = (entry) => (other) => Math.abs(other.up - entry.up) > 0.05 || Math.abs(other.across - entry.across) > 0.7;
  for (const entry of [...first, ...entries]) {
    if (titled.every(apart(entry)) && (first.includes(entry) || !entries.some(underName(entry)))) titled.push(entry);
  }
  const traces = layered(entries, chosen, (entry) => ({
    x: [cost(entry)], y: [entry.error], mode: labelled(titled, entry.label) ? "markers+text" : "markers",
    marker: { color: entry.colour ?? colour("grey"), size: entry.colour ? 11 : 8 },
    text: [literal(shorten(entry.label, 24))], textfont: { color: entry.colour ?? colour("muted") },
    textposition: namedOnLeft(entry) ? "middle left" : "middle right",
  }));
  return draw(id, view, note, traces, {
    xaxis, yaxis: { title: errorTitle, hoverformat: ".4g", ...(log && logAxis(errors)) },
  });
}

const GAMING = [
  {
    id: "cost-gaming", score: "worst_gain", axis: "Worst gain: kWh of baseline per kWh added",
    note: "A building adds load in the hour that lifts its baseline most.",
  },
  {
    id: "cost-gaming-days", score: "passed_on", axis: "Passed on, %",
    note: "A building raises its load at the event's hours on ten like days before it.",
  },
];

const measures = (view, game) => view.ranked.some((entry) => entry[game.score] != null);

function drawGaming(id, game, view, entries, chosen, errorTitle) {
  const note = `${game.note} Lower left is better: accurate, and hard to game.`;
  const xaxis = { title: game.axis, zeroline: true, hoverformat: ".2f" };
  return drawTradeoff(id, view, entries, chosen, { cost: (entry) => entry[game.score], note, xaxis, errorTitle });
}

function drawGamingOf(game, gamed, honest, chosen) {
  const entries = inBoth(gamed, honest).map((e) => ({ ...e, error: labelled(honest.ranked, e.label).merit }));
  return drawGaming(game.id, game, gamed, entries, chosen, meritTitle(honest));
}

function drawTime(id, view, entries, chosen, errorTitle) {
  const note = "Lower left is better: accurate, and quick. Each time is from the machine that ran the method.";
  const seconds = entries.map((entry) => entry.seconds).filter(Boolean);
  const xaxis = { title: "Seconds to fit and predict, for all the buildings", ...logAxis(seconds, false), tickformat: ",~g", hoverformat: ",.3~r" };
  return drawTradeoff(id, view, entries, chosen, { cost: (entry) => entry.seconds || null, note, xaxis, errorTitle });
}
