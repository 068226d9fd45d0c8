// Native controls, so that keyboards and screen readers work with no more code.

const PALETTE = ["accent", "warm", "violet"].map(colour);
const narrow = () => innerWidth <= 600;
const shorten = (text, most) =>
  text.length > most ? `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}` : text;
const digits = (value) => Number(value.toPrecision(4));
const swatch = (background, width) =>
  el("span", { class: "swatch", style: `background:${background};${width ? `width:${width}%` : ""}` });

/** Buttons of which one is pressed. */
function tabs(id, names, chosen, choose) {
  const buttons = names.map((name, n) => el("button", {
    "aria-pressed": n === chosen,
    click() {
      buttons.forEach((button, k) => button.setAttribute("aria-pressed", k === n));
      choose(n);
    },
  }, name));
  $(id).replaceChildren(...buttons);
}

/** A labelled list. `choose` gets the place of the chosen name. */
function menu(id, caption, names, chosen, choose) {
  const select = el("select", { id, change: () => choose(select.selectedIndex) },
    names.map((name) => el("option", {}, name)));
  select.selectedIndex = chosen;
  return el("label", {}, el("span", {}, caption), select);
}

/** A list for each colour. `draw` gets the chosen entries, each with its `colour`. */
function highlighter(id, entries, preferred, draw) {
  const chosen = [...new Set([...preferred, ...entries])]
    .filter((entry) => entries.includes(entry)).slice(0, PALETTE.length);
  const redraw = () => draw(chosen.flatMap((entry, n) => (entry ? { ...entry, colour: PALETTE[n] } : [])));
  const names = [...entries.map((entry) => entry.label), "(none)"];
  $(id).replaceChildren(...chosen.map((entry, n) =>
    menu(`${id}-${n}`, [swatch(PALETTE[n]), `Method ${n + 1}`], names, entries.indexOf(entry), (k) => {
      chosen[n] = entries[k];
      redraw();
    })));
  return redraw();
}
