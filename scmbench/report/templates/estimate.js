const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, n) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[n]])));
const events = rowsOf(DATA.events).filter((event) => event.delivered_kwh != null);
const real = events.filter((event) => event.sample === "participants");

function drawEvents() {
  const traces = [["placebo", "grey"], ["participants", "accent"]].map(([sample, shade]) => {
    const own = events.filter((event) => event.sample === sample);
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
}

$("event").append(...real.map((event) => el("option", {}, `${event.start} to ${event.end}`)));
$("meter").append(...["All meters", ...DATA.meters.map(([id]) => id)].map((id) => el("option", {}, id)));
if (real.length) {
  $("event").onchange = $("meter").onchange = drawCurves;
  drawEvents();
  drawCurves();
}
