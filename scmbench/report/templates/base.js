"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

/** An element. Strings among `children` stay text; null and false are left out. */
function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

/** The bytes of a text that was deflated, and then put in base 64. */
async function inflate(text) {
  const binary = atob(text), packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const plotlyLoaded = inflate($("packed-plotly").textContent)
  .then((bytes) => document.head.append(el("script", {}, new TextDecoder().decode(bytes))));

/** Plotly reads some HTML in labels, so every name from a user goes through this. */
const literal = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Draw in the element with this id. `layout` adds to the house style. */
async function plot(id, traces, layout = {}) {
  const axis = ({ title, ...rest } = {}) => ({
    automargin: true, fixedrange: true, zeroline: false, gridcolor: "#edf0f2",
    zerolinecolor: colour("grey"), title: { text: title, standoff: 8 }, ...rest,
  });
  const full = {
    height: 360, margin: { l: 8, r: 12, t: 12, b: 8 }, hovermode: "closest", dragmode: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
    hoverlabel: { bgcolor: colour("paper"), bordercolor: colour("rule"), font: { color: colour("ink") } },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    ...layout, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis),
  };
  $(id).style.height = `${full.height}px`;
  await plotlyLoaded;
  return Plotly.react($(id), traces, full, { displayModeBar: false, responsive: true });
}
