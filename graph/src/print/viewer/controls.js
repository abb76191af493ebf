// Selecting, searching, zooming and panning, and the first drawing.

const search = /** @type {HTMLInputElement} */ (byId("search"));
const SWITCHES = /** @type {const} */ (["events", "fences", "barriers"]);

function drawCharts() {
  view.width = Math.max(byId("charts").clientWidth, GUTTER + MARGIN + 100);
  byId("by-cost").ariaPressed = String(view.byCost);
  byId("by-slot").ariaPressed = String(!view.byCost);
  for (const name of SWITCHES) byId(`show-${name}`).ariaPressed = String(view.show[name]);
  // Whatever measures the page comes before the rest changes it, so that it is laid out once.
  const memoryHeight = byId("memory").clientHeight;
  drawLifetimes();
  drawOverview();
  drawLanes();
  drawMemory(memoryHeight);
}

let drawingSoon = false;

/** For input that comes faster than frames. */
function drawSoon() {
  if (drawingSoon) return;
  drawingSoon = true;
  requestAnimationFrame(() => {
    drawingSoon = false;
    drawCharts();
  });
}

/** Shows a stretch of time, kept inside the frame. @param {number} from @param {number} length */
function look(from, length) {
  length = clamp(length, view.frameEnd / Math.max(running.length * 200, 2000), view.frameEnd);
  view.from = clamp(from, 0, view.frameEnd - length);
  view.to = view.from + length;
}

/** @param {number} factor Above 1 zooms in. @param {number} time What stays in its place. */
function zoom(factor, time = (view.from + view.to) / 2) {
  const [from, length] = [view.from, view.to - view.from];
  look(from, length / factor);
  const shorter = view.to - view.from;
  look(time - ((time - from) * shorter) / length, shorter);
}

/** @param {boolean} byCost */
function setWidths(byCost) {
  view.byCost = byCost;
  view.frameEnd = extent(running)[1] || 1;
  look(0, view.frameEnd);
  if (view.selected) reveal(view.selected, false);
}

/** Brings an item into view, and zooms if it would be hard to see. @param {Item} item @param {boolean} closely */
function reveal({ kind, index }, closely) {
  const passes =
    kind === "pass" ? [index] : kind === "step" ? endsOf(plan.steps[index]) : usesOf[index].map(({ pass }) => pass);
  if (!passes.some((pass) => queueOf.has(pass))) return;
  const [first, last] = extent(passes);
  const [own, shown] = [last - first, view.to - view.from];
  const length = closely
    ? own * (kind === "pass" ? 5 : 1.3)
    : own < shown / 120
      ? own * 16
      : Math.max(shown, own * 1.1);
  if (length !== shown || first < view.from || last > view.to) look((first + last - length) / 2, length);
}

/** @param {Item | undefined} item */
function select(item) {
  view.selected = item;
  view.lit = item ? related(item) : view.query ? matches() : undefined;
  // The rows hold still when one of them is selected.
  if (item?.kind !== "resource") {
    view.pinned = view.lit?.resource ?? new Set();
    byId("scroller").scrollTop = 0;
  }
  try {
    history.replaceState(null, "", item ? `#${item.kind}-${item.index}` : "#");
  } catch {
    // A page in a sandbox has no address to keep the selection in.
  }
  drawInspector();
  drawCharts();
}

/** @param {Item | undefined} item */
function goTo(item, closely = false) {
  if (item) reveal(item, closely);
  if (item?.kind === "resource" && !closely) {
    view.pinned = new Set([item.index]);
    byId("scroller").scrollTop = 0;
  }
  select(item);
}

/** Reads `pass-3` and the like. @param {string | null | undefined} text @returns {Item | undefined} */
function parseItem(text) {
  const found = /^(pass|resource|step)-(\d+)$/.exec(text ?? "");
  if (!found) return undefined;
  const item = { kind: /** @type {Kind} */ (found[1]), index: Number(found[2]) };
  return item.index < { pass: plan.passes, resource: plan.resources, step: plan.steps }[item.kind].length
    ? item
    : undefined;
}

/** @param {EventTarget | null} target */
const itemAt = (target) =>
  parseItem(target instanceof Element ? target.closest("[data-item]")?.getAttribute("data-item") : "");

/** @param {PointerEvent} event */
function showTip(event) {
  const [tip, item] = [byId("tip"), event.buttons ? undefined : itemAt(event.target)];
  tip.hidden = !item;
  if (!item) return;
  const { kind, index } = item;
  const subjects = (/** @type {Step} */ step) => [
    ...new Set(step.dependencies.map((one) => plan.resources[one.resource ?? -1]?.name ?? "all memory")),
  ];
  tip.textContent =
    kind === "pass"
      ? `${nameOf(item)}\n${formatTime(plan.passes[index].cost)}`
      : kind === "resource"
        ? `${nameOf(item)}\n${plan.resources[index].description}`
        : `${plan.steps[index].heading}\n${subjects(plan.steps[index]).slice(0, 8).join(", ")}`;
  tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - 430)}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
}

/** Whether the pointer has moved since it went down, so that its click selects nothing. */
let dragged = false;

/** Calls `move` with the pointer's place until it is let go. @param {PointerEvent} down @param {(x: number) => void} move */
function drag(down, move) {
  const ended = new AbortController();
  dragged = false;
  addEventListener(
    "pointermove",
    (event) => {
      dragged ||= Math.abs(event.clientX - down.clientX) > 3;
      if (!dragged) return;
      move(event.clientX);
      drawSoon();
    },
    { signal: ended.signal },
  );
  for (const type of ["pointerup", "pointercancel"])
    addEventListener(type, () => ended.abort(), { signal: ended.signal });
}

for (const id of ["lanes", "lifetimes", "memory"]) {
  const chart = byId(id);
  chart.addEventListener("pointerdown", (down) => {
    const from = view.from;
    drag(down, (x) => look(from + timeAt(down.clientX) - timeAt(x), view.to - view.from));
  });
  // A click redraws the chart, so the element that `dblclick` would go to is gone by then.
  chart.addEventListener(
    "click",
    (event) => dragged || (event.detail === 2 ? goTo(itemAt(event.target), true) : select(itemAt(event.target))),
  );
  chart.addEventListener("pointermove", showTip);
  chart.addEventListener("pointerleave", () => (byId("tip").hidden = true));
  chart.addEventListener(
    "wheel",
    (event) => {
      const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (id === "lifetimes" && !sideways && !event.ctrlKey) return;
      event.preventDefault();
      if (sideways) look(timeAt(GUTTER + (event.deltaX || event.deltaY) * scale), view.to - view.from);
      else zoom(Math.exp((-event.deltaY * scale) / 400), timeAt(Math.max(event.clientX, GUTTER)));
      drawSoon();
    },
    { passive: false },
  );
}

byId("overview").addEventListener("pointerdown", (down) => {
  const length = view.to - view.from;
  const centre = (/** @type {number} */ x) =>
    look(((x - GUTTER) / (view.width - GUTTER - MARGIN)) * view.frameEnd - length / 2, length);
  centre(down.clientX);
  drawSoon();
  drag(down, centre);
});

/** Selects a neighbour of the selected pass, along its queue or on another. @param {number} along @param {number} across */
function moveSelection(along, across) {
  const pass = view.selected?.kind === "pass" ? view.selected.index : -1;
  const queue = queueOf.get(pass);
  const passes = queue === undefined ? running : (plan.queues[queue + across]?.passes ?? []);
  const index =
    queue === undefined
      ? passes[0]
      : across
        ? (passes.find((other) => endOf(other) > startOf(pass)) ?? passes.at(-1))
        : passes[passes.indexOf(pass) + along];
  if (index !== undefined) goTo({ kind: "pass", index });
}

/** @type {Record<string, () => void>} */
const BUTTONS = {
  "by-cost": () => setWidths(true),
  "by-slot": () => setWidths(false),
  "zoom-in": () => zoom(2),
  "zoom-out": () => zoom(1 / 2),
  "zoom-fit": () => look(0, view.frameEnd),
  ...Object.fromEntries(SWITCHES.map((name) => [`show-${name}`, () => void (view.show[name] = !view.show[name])])),
};
for (const [id, act] of Object.entries(BUTTONS)) {
  byId(id).addEventListener("click", () => {
    act();
    drawCharts();
  });
}

/** @type {Record<string, () => void>} */
const KEYS = {
  "/": () => search.select(),
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  0: BUTTONS["zoom-fit"],
  ArrowLeft: () => moveSelection(-1, 0),
  ArrowRight: () => moveSelection(1, 0),
  ArrowUp: () => moveSelection(0, -1),
  ArrowDown: () => moveSelection(0, 1),
  Escape: () => select(undefined),
};
addEventListener("keydown", (event) => {
  if (event.target === search || event.ctrlKey || event.metaKey || event.altKey || !(event.key in KEYS)) return;
  event.preventDefault();
  KEYS[event.key]();
  drawSoon();
});

search.addEventListener("input", () => {
  view.query = search.value.trim();
  select(undefined);
});
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !view.query) return;
  // Each Enter goes to the next match.
  const found = matches();
  const items = /** @type {const} */ (["pass", "resource"]).flatMap((kind) =>
    [...found[kind]].map((index) => ({ kind, index })),
  );
  const current = items.findIndex(({ kind, index }) => kind === view.selected?.kind && index === view.selected.index);
  goTo(items[(current + 1) % items.length]);
});

byId("inspector").addEventListener("click", (event) => itemAt(event.target) && goTo(itemAt(event.target)));
byId("scroller").addEventListener("scroll", drawLifetimes);
addEventListener("resize", drawSoon);
addEventListener("hashchange", () => goTo(parseItem(location.hash.slice(1))));

function drawHeader() {
  const waits = (/** @type {string} */ op) => String(plan.steps.filter((one) => one.op === op).length);
  const culled = plan.passes.length - running.length;
  const figures = [
    [String(running.length), culled ? `passes, ${culled} culled` : "passes"],
    [String(plan.queues.reduce((sum, queue) => sum + queue.stops, 0)), "stops"],
    [waits("wait_fence"), "fence waits"],
    [waits("wait_event"), "event waits"],
    [formatBytes(plan.bytes), `of ${formatBytes(plan.unaliasedBytes)} unaliased`],
    [formatTime(plan.frameTime), "estimated frame"],
  ];
  byId("name").textContent = plan.name || "Unnamed graph";
  document.title = `${plan.name || "Unnamed graph"} · Fenceline plan`;
  fill(
    byId("headline"),
    figures.map(([value, note]) => element("div", "", [element("b", "", [value]), element("span", "", [note])])),
  );
}

byId("lanes").style.height = `${laneTop(plan.queues.length)}px`;
// The map of memory gets whatever height the lifetimes do not need.
byId("scroller").style.maxHeight = `${usedResources.length * ROW + 6}px`;
drawHeader();
setWidths(view.byCost);
drawCharts();
goTo(parseItem(location.hash.slice(1)));
