// Links the map, the table and the chosen area's series.
const byId = (id) => document.getElementById(id);
const { periods, trend, areas, map } = JSON.parse(byId("data").textContent);
const PAGE = 200;
const RISK_COLOURS = ["#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b"];
const state = { chosen: null, key: "rank", sign: 1, listed: areas, shown: 0 };
const headers = [...document.querySelectorAll("#areas th")];
const body = document.querySelector("#areas tbody");
const collator = new Intl.Collator("en", { numeric: true });
const fixed = (value, digits) => (value === null ? "–" : value.toFixed(digits));
const cellText = {
  id: (area) => area.label,
  rank: (area) => (area.flagged ? "yes" : "no"),
  score: (area) => fixed(area.score, 1),
  probability: (area) => (area.probability > 0.9995 ? ">0.999" : fixed(area.probability, 3)),
  risk: (area) => fixed(area.risk, 2),
  when: (area) => area.when,
};
let view, outline;

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function showRows(upTo) {
  for (const area of state.listed.slice(state.shown, upTo)) {
    const row = add(body, "tr", "", area.flagged ? "flagged" : "");
    row.classList.toggle("chosen", area === state.chosen);
    row.dataset.rank = area.rank;
    row.tabIndex = 0;
    for (const header of headers) {
      const text = cellText[header.dataset.key](area);
      add(row, "td", text, header.className).title = text;
    }
  }
  state.shown = body.children.length;
}

function listAreas() {
  const query = byId("search").value.trim().toLowerCase();
  const value = (area) => (state.key === "id" ? area.label : area[state.key]);
  state.listed = areas.filter((area) => area.label.toLowerCase().includes(query));
  state.listed.sort((first, second) => {
    const [a, b] = [value(first), value(second)];
    const blank = (a === null || a === "") - (b === null || b === "");
    return blank || state.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  });
  body.replaceChildren();
  state.shown = byId("rows").scrollTop = 0;
  showRows(PAGE);
  byId("shown").textContent = `${state.listed.length.toLocaleString("en")} of ${areas.length.toLocaleString("en")} areas`;
}

function describe([first, last, direction, ratio, lower, upper]) {
  const span = first === last ? first : `${first} to ${last}`;
  const size = ratio === null ? "" : `, at ${ratio} times the trend (95% interval ${lower} to ${upper})`;
  return `${span}: ${direction}${size}`;
}

function centreOfChosen() {
  const box = outline.getBBox();
  return box.width ? [box.x + box.width / 2, box.y + box.height / 2] : [view.x, view.y];
}

function choose(area) {
  state.chosen = area;
  byId("series-title").textContent = `${area.label}: ${area.flagged ? "flagged" : "not flagged"}`;
  byId("episodes").replaceChildren();
  for (const episode of area.episodes) add(byId("episodes"), "li", describe(episode));
  byId("series").replaceChildren();
  if (area.series) drawSeries(byId("series"), periods, area.series);
  else add(byId("episodes"), "li", "To keep this page small, this area's series is only in cells.csv.");
  for (const row of body.children) row.classList.toggle("chosen", Number(row.dataset.rank) === area.rank);
  if (map) outline.setAttribute("d", map.paths[area.index]);
}

function revealRow(area) {
  if (!state.listed.includes(area)) {
    byId("search").value = "";
    listAreas();
  }
  const place = state.listed.indexOf(area);
  showRows(place + PAGE);
  byId("rows").scrollTop = body.children[place].offsetTop - 2 * body.children[place].offsetHeight;
}

function clicked(event) {
  return areas[event.target.closest("[data-rank]")?.dataset.rank];
}

function setUpMaps() {
  drawMap(byId("flag-map"), map, areas, (path, area) => path.classList.toggle("flagged", area.flagged));
  outline = draw(byId("flag-map"), "path", { class: "outline" });
  view = zoomable(byId("flag-map"), map);
  byId("zoom-in").onclick = () => view.move(...centreOfChosen(), view.zoom * 2);
  byId("zoom-out").onclick = () => view.move(view.x, view.y, view.zoom / 2);

  if (byId("risk-map")) drawRiskMap();
  for (const svg of document.querySelectorAll("#flag-map, #risk-map")) {
    svg.onclick = (event) => {
      if (!clicked(event) || (svg.id === "flag-map" && view.dragged > 5)) return;
      choose(clicked(event));
      revealRow(state.chosen);
      byId("series").scrollIntoView({ block: "nearest" });
    };
  }
}

function drawRiskMap() {
  const sizes = areas.filter((area) => area.risk).map((area) => Math.abs(Math.log(area.risk)));
  const reach = Math.max(0.1, sizes.sort((a, b) => a - b)[Math.floor(0.95 * sizes.length)] ?? 0);
  const breaks = [-1, -0.6, -0.2, 0.2, 0.6, 1].map((share) => Math.exp(share * reach));
  drawMap(byId("risk-map"), map, areas, (path, area) => {
    path.style.fill = area.risk === null ? "#aaa" : RISK_COLOURS[breaks.filter((at) => area.risk > at).length];
    path.firstChild.textContent += `: ${fixed(area.risk, 2)}`;
  });
  RISK_COLOURS.forEach((colour, step) => {
    const item = add(byId("risk-legend"), "span", "", "item");
    add(item, "span", "", "key").style.background = colour;
    item.append(step ? `${breaks[step - 1].toFixed(2)}+` : `under ${breaks[0].toFixed(2)}`);
    byId("risk-legend").append(" ");
  });
}

areas.forEach((area, rank) => Object.assign(area, { rank, label: area.name ? `${area.name} (${area.id})` : area.id }));
for (const header of headers) {
  header.onclick = () => {
    const key = header.dataset.key;
    state.sign = key === state.key ? -state.sign : ["id", "rank", "when"].includes(key) ? 1 : -1;
    state.key = key;
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", state.sign > 0 ? "ascending" : "descending");
    listAreas();
  };
}
body.onclick = (event) => {
  choose(clicked(event));
  if (map) view.move(...centreOfChosen());
};
body.onkeydown = (event) => event.key === "Enter" && body.onclick(event);
byId("search").oninput = listAreas;
byId("rows").onscroll = ({ target }) => {
  if (target.scrollTop + 2 * target.clientHeight > target.scrollHeight) showRows(state.shown + PAGE);
};
window.onresize = () => {
  choose(state.chosen ?? areas[0]);
  drawTrend(byId("trend"), periods, trend);
};
if (map) setUpMaps();
listAreas();
window.onresize();
