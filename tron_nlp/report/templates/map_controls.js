// The slider, the buttons and the pointer. Users' text only ever goes into textContent.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const canvas = byId("map"), slider = byId("slider"), tip = byId("tip");
const view = new MapView(canvas, byId("marks"), data);
const pointers = new Map(); // those that are down, with their last places
const PLAY_MILLISECONDS = 10000;
let player = null, hovered = null;

function redraw() {
  view.frame = data.frames[slider.value];
  view.draw();
  const { clock, vehicles, barriers, greens } = view.frame;
  byId("clock").textContent = `time ${clock}`;
  slider.setAttribute("aria-valuetext", clock);
  byId("counts").textContent = `Barriers up: ${barriers.length}`
    + (greens.length ? ` · Greens: ${greens.length}` : "")
    + (data.route.length ? ` · Vehicles on the route: ${vehicles}` : "");
  showScale();
  showTip();
}

function showScale() {
  if (!data.metresPerUnit) return;
  const perPixel = data.metresPerUnit / view.scale, decade = 10 ** Math.floor(Math.log10(150 * perPixel));
  const metres = Number((decade * ([5, 2].find((k) => k * decade <= 150 * perPixel) ?? 1)).toPrecision(1));
  const scale = byId("scale");
  scale.hidden = false;
  scale.style.width = `${metres / perPixel}px`;
  scale.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
}

function showTip() {
  tip.hidden = !hovered;
  if (!hovered) return;
  const { road, vertex, x, y } = hovered;
  const percent = Math.round((100 * view.level(vertex)) / (data.colours.length - 1));
  const barrier = view.frame.barriers.includes(road) && "barrier up";
  const green = view.frame.greens.includes(road) && "signal held green";
  tip.textContent = [data.names[road], `road ${data.ids[road]}`, `${percent}% of jam density`, barrier, green]
    .filter(Boolean).join("\n");
  tip.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${y + 18 + tip.offsetHeight < canvas.clientHeight ? y + 18 : y - 10 - tip.offsetHeight}px`;
}

function hover(place) {
  const found = place && view.nearest(...place), road = found ? found.road : -1;
  hovered = found && { ...found, x: place[0], y: place[1] };
  view.marked = road;
  view.drawMarks();
  showTip();
}

function pause() {
  clearInterval(player);
  player = null;
  byId("play").textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  byId("play").textContent = "Pause";
  player = setInterval(() => {
    slider.stepUp();
    redraw();
    if (slider.value === slider.max) pause();
  }, Math.min(400, PLAY_MILLISECONDS / data.frames.length));
  redraw();
}

function placeOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// One pointer pans; with a second, their distance zooms.
function drag(event) {
  const [x, y] = placeOf(event), [oldX, oldY] = pointers.get(event.pointerId);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  pointers.set(event.pointerId, [x, y]);
  if (other) {
    view.zoom(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(oldX - other[0], oldY - other[1]) || 1), ...other);
  } else {
    view.pan(x - oldX, y - oldY);
  }
  hovered = null;
  redraw();
}

function onClick(button, action) {
  button.addEventListener("click", () => {
    action();
    redraw();
  });
}

canvas.addEventListener("pointerdown", (event) => {
  pointers.set(event.pointerId, placeOf(event));
  hover(placeOf(event));
});
window.addEventListener("pointermove", (event) => {
  if (pointers.has(event.pointerId)) drag(event);
  else if (event.target === canvas) hover(placeOf(event));
  else if (hovered) hover(null);
});
for (const ending of ["pointerup", "pointercancel"]) {
  window.addEventListener(ending, (event) => pointers.delete(event.pointerId));
}
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), ...placeOf(event));
  redraw();
}, { passive: false });
slider.addEventListener("input", () => {
  pause();
  redraw();
});
window.addEventListener("resize", redraw);
byId("play").addEventListener("click", () => (player ? pause() : play()));
onClick(byId("zoom-in"), () => view.zoom(1.6));
onClick(byId("zoom-out"), () => view.zoom(1 / 1.6));
onClick(byId("show-whole"), () => view.fit(data.wholeBox));
onClick(byId("show-route"), () => view.fit(data.routeBox));
for (const button of document.querySelectorAll("#timetable button")) {
  onClick(button, () => {
    pause();
    slider.value = data.frames.findIndex((frame) => frame.time >= button.dataset.up * (1 - 1e-9));
    view.marked = Number(button.dataset.road);
    view.goTo(view.marked, button.dataset.kind);
    canvas.scrollIntoView({ block: "nearest" });
  });
}

// A flat network gets a low map.
const [west, south, east, north] = data.wholeBox;
const wanted = (canvas.clientWidth * (north - south)) / (east - west || 1e-9) + 90;
canvas.style.height = `${Math.round(Math.max(280, Math.min(wanted, 600, window.innerHeight - 160)))}px`;
view.fit(data.routeBox);
redraw();
