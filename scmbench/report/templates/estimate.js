const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, n) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[n]])));
const events = rowsOf(DATA.events);
const audit = Object.fromEntries(Object.entries(DATA.audit).map(([name, part]) => [name, rowsOf(part)]));
const real = events.filter((event) => event.sample === "participants");

function drawEvents() {
  const traces = [["placebo", "grey"], ["participants", "accent"]].map(([sample, shade]) => {
    const own = events.filter((event) => event.sample === sample && event.delivered_kwh != null);
    return {
      name: sample, mode: "markers", marker: { color: colour(shade), size: 6 },
      x: own.map((event) => event.start), y: own.map((event) => event.delivered_kwh),
      error_y: {
        array: own.map((event) => (event.upper == null ? 0 : event.upper - event.delivered_kwh)),
        color: colour(shade), thickness: 1, width: 0,
      },
    };
  });
  plot("events", traces, { yaxis: { title: "Delivered kWh", zeroline: true } });
}

function drawCurves() {
  const event = real[$("event").selectedIndex];
  const meter = $("meter").selectedIndex;
  const rows = rowsOf(meter ? DATA.meters[meter - 1][1] : DATA.total)
    .filter((row) => row.timestamp >= event.start && row.timestamp < event.end);
  const line = (field, extra) => ({
    x: rows.map((row) => row.timestamp), y: rows.map((row) => row[field]), name: field, ...extra,
  });
  const edge = { mode: "lines", line: { width: 0 } };
  const band = [
    line("lower", { ...edge, showlegend: false }),
    line("upper", { ...edge, name: "90% interval", fill: "tonexty", fillcolor: colour("accent-wash") }),
  ];
  plot("curves", [
    ...(meter ? band : []),
    line("baseline", { mode: "lines+markers", line: { color: colour("accent") } }),
    line("actual", { mode: "lines+markers", line: { color: colour("ink") } }),
  ], { yaxis: { title: "kWh per interval", rangemode: "tozero" } });
  $("audit").replaceChildren(...auditTrail(event, meter ? DATA.meters[meter - 1][0] : null));
}

function auditTrail(event, meter) {
  const note = (text) => el("p", { class: "note" }, text);
  if (meter == null) return [note("Choose a meter above.")];
  const inEvent = (row) => row.start === event.start && row.end === event.end;
  const own = (rows) => rows.filter((row) => row.meter === meter && inEvent(row));
  const [terms, [row]] = [own(audit.terms), own(audit.rows)];
  if (!row) return [note("Its terms, if it had this event, are in audit.csv.")];
  const status = note(`Status: ${row.status}. ${row.reason ? `Reason: ${row.reason}.` : ""}`);
  if (!terms.length) return [status];
  const line = (tag, cells) =>
    el("tr", {}, ...cells.map((cell, n) => el(tag, { class: n < 2 ? "text" : "" }, String(cell))));
  const total = terms.reduce((sum, term) => sum + term.weight * term.kwh, 0);
  const table = el("table", {},
    el("thead", {}, line("th", ["Kind", "Name", "kWh", "Weight", "Adds", "Readings filled"])),
    el("tbody", {},
      ...terms.map((t) => line("td", [t.kind, t.name, t.kwh.toFixed(3), t.weight.toFixed(4),
        t.weight ? (t.weight * t.kwh).toFixed(3) : "", t.filled || ""])),
      line("th", ["Baseline", "", "", "", total.toFixed(3), ""])));
  const donors = audit.donors.filter((d) => d.meter === meter && d.fit === terms[0].fit)
    .map((d) => (d.weight == null ? d.donor : `${d.donor} (${d.weight})`));
  const screened = audit.screened.filter(inEvent).map((d) => `${d.donor} (${d.reason})`);
  const more = screened.length > 8 ? `, and ${screened.length - 8} more in screened.csv` : "";
  return [
    status, el("div", { class: "scroll" }, table),
    note(`Of the most filled kind of input, ${Math.round(100 * row.filled_share)}% was filled.`),
    ...(donors.length ? [note(`Heaviest donors: ${donors.join(", ")}. All are in donor_weights.csv.`)] : []),
    ...(donors.length && screened.length ? [note(`Screened: ${screened.slice(0, 8).join(", ")}${more}.`)] : []),
  ];
}

$("event").append(...real.map((event) => el("option", {}, `${event.start} to ${event.end}`)));
$("meter").append(...["All meters", ...DATA.meters.map(([id]) => id)].map((id) => el("option", {}, id)));
if (DATA.meters.length) {
  $("event").onchange = $("meter").onchange = drawCurves;
  drawEvents();
  drawCurves();
}
