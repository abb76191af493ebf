// The plan, what follows from it, what is in view, and the makers of elements.
// A name reaches the page only as a text node, never as markup.

/**
 * @typedef {{resource: number, range: string, manner: string, writes?: boolean}} Use
 * @typedef {{name: string, kind: string, cost: number, defaultCost?: boolean, start: number, slot: number,
 *   critical?: boolean, uses: Use[], culled?: string}} Pass
 * @typedef {{heap: number, offset: number, size: number}} Placement
 * @typedef {{name: string, noun: string, life: string, description: string, usage: string, concurrent?: boolean,
 *   placement?: Placement}} Resource
 * @typedef {{resource?: number, range?: string, hazard: string, from?: number, to?: number, framesBack?: number,
 *   src?: string, dst?: string, layouts?: string, transfer?: string}} Dependency
 * @typedef {{queue: number, before?: number, heading: string, reuses?: boolean}} Source The update or signal of a wait.
 * @typedef {{op: string, queue: number, heading: string, before?: number, after?: number, leadsIn?: boolean,
 *   source?: Source, dependencies: Dependency[], number?: number, framesBack?: number, resource?: number}} Step
 * @typedef {{kind: string, stops: number, passes: number[]}} Queue
 * @typedef {{name: string, figures: [string, string][], frameTime: number, bytes: number, unaliasedBytes: number,
 *   heaps: number[], queues: Queue[], passes: Pass[], resources: Resource[], steps: Step[]}} Plan
 * @typedef {"pass" | "resource" | "step"} Kind
 * @typedef {{kind: Kind, index: number}} Item Something that can be selected.
 * @typedef {Record<Kind, Set<number>>} Items
 * @typedef {Node | string | false | undefined} Child
 */

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Plan} */
const plan = JSON.parse(byId("plan").textContent ?? "");

/** The pixels to the left of the frame's start, which hold the names of lanes and rows, and to the right of its end. */
const GUTTER = 160,
  MARGIN = 22;

const view = {
  /** Whether widths follow costs. */
  byCost: plan.frameTime > 0,
  /** The times at the left and right edges. */
  from: 0,
  to: 1,
  /** When the last pass ends. */
  frameEnd: 1,
  /** The width of the charts in pixels. */
  width: 1000,
  show: { events: true, fences: true, barriers: true },
  /** @type {Item | undefined} */
  selected: undefined,
  query: "",
  /** What stands out, if anything does. @type {Items | undefined} */
  lit: undefined,
  /** The resources whose lifetimes come first. @type {Set<number>} */
  pinned: new Set(),
};

/** The queue of each pass that runs. @type {Map<number, number>} */
const queueOf = new Map(plan.queues.flatMap((queue, index) => queue.passes.map((pass) => [pass, index])));

/** The passes that run, by when they start. */
const running = [...queueOf.keys()].sort((a, b) => plan.passes[a].start - plan.passes[b].start);

/** The uses of each resource by passes that run. @type {{pass: number, use: Use}[][]} */
const usesOf = plan.resources.map(() => []);
for (const pass of running) {
  for (const use of plan.passes[pass].uses) usesOf[use.resource].push({ pass, use });
}

/** The resources that are used, by their first use. */
const usedResources = [...new Set(running.flatMap((pass) => plan.passes[pass].uses.map((use) => use.resource)))];

/** @param {number} pass */
const startOf = (pass) => (view.byCost ? plan.passes[pass].start : plan.passes[pass].slot);
/** @param {number} pass */
const endOf = (pass) => startOf(pass) + (view.byCost ? plan.passes[pass].cost : 1);
/** @param {number} pass The class that gives a pass its queue's colour. */
const colorOf = (pass) => plan.queues[queueOf.get(pass) ?? -1]?.kind ?? "neutral";
/** @param {Step} step */
const stepColor = ({ op }) => (["wait_fence", "wait_event", "barrier"].includes(op) ? op : "outside");
/** @param {number} time */
const xOf = (time) => GUTTER + ((time - view.from) / (view.to - view.from)) * (view.width - GUTTER - MARGIN);
/** @param {number} x */
const timeAt = (x) => view.from + ((x - GUTTER) / (view.width - GUTTER - MARGIN)) * (view.to - view.from);
/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
/** Keeps a coordinate where SVG draws it exactly, however far the view is zoomed. @param {number} x */
const near = (x) => clamp(x, -20, view.width + 20);
/** @param {number} left @param {number} right */
const inView = (left, right) => right >= GUTTER - 8 && left <= view.width;

/** From the first start to the last end of some passes. @param {number[]} passes @returns {[number, number]} */
function extent(passes) {
  const first = passes.reduce((time, pass) => Math.min(time, startOf(pass)), Infinity);
  return [first, passes.reduce((time, pass) => Math.max(time, endOf(pass)), 0)];
}

/** @param {number} resource */
const lifetime = (resource) => extent(usesOf[resource].map(({ pass }) => pass));

/** The passes that a step is drawn at. @param {Step} step @returns {number[]} */
function endsOf(step) {
  const own = step.leadsIn ? step.after : (step.before ?? step.after);
  return [step.source?.before, own].filter((pass) => pass !== undefined);
}

/** @param {Step} step @param {number} pass */
const holdsBack = (step, pass) =>
  (step.leadsIn && step.after === pass) || step.dependencies.some((one) => one.to === pass);
/** @param {Step} step @param {number} pass */
const follows = (step, pass) =>
  step.source?.before === pass ||
  step.dependencies.some((one) => one.from === pass) ||
  (!step.leadsIn && !step.source && step.before === pass);
/** @param {Step} step @param {number} resource */
const isAbout = (step, resource) =>
  step.resource === resource || step.dependencies.some((one) => one.resource === resource);

/** The indices of the items that pass a test. @template T @param {T[]} list @param {(item: T) => unknown} test */
const indicesOf = (list, test) => list.flatMap((item, index) => (test(item) ? [index] : []));

/** An item, and all that has to do with it. @param {Item} item @returns {Items} */
function related({ kind, index }) {
  /** @type {Items} */
  const items = { pass: new Set(), resource: new Set(), step: new Set() };
  if (kind === "resource") {
    items.pass = new Set(usesOf[index].map(({ pass }) => pass));
    items.step = new Set(indicesOf(plan.steps, (step) => isAbout(step, index)));
  } else if (kind === "pass") {
    items.resource = new Set(plan.passes[index].uses.map((use) => use.resource));
    items.step = new Set(indicesOf(plan.steps, (step) => holdsBack(step, index) || follows(step, index)));
    for (const step of items.step) endsOf(plan.steps[step]).forEach((pass) => items.pass.add(pass));
  } else {
    const step = plan.steps[index];
    const passes = [...endsOf(step), ...step.dependencies.flatMap((one) => [one.from, one.to])];
    const resources = [step.resource, ...step.dependencies.map((one) => one.resource)];
    items.pass = new Set(passes.filter((pass) => pass !== undefined));
    items.resource = new Set(resources.filter((resource) => resource !== undefined));
  }
  items[kind].add(index);
  return items;
}

/** The passes and resources whose names hold the query. @returns {Items} */
function matches() {
  const test = (/** @type {{name: string}} */ { name }) => name.toLowerCase().includes(view.query.toLowerCase());
  return {
    pass: new Set(indicesOf(plan.passes, test)),
    resource: new Set(indicesOf(plan.resources, test)),
    step: new Set(),
  };
}

/** @param {number} microseconds */
const formatTime = (microseconds) =>
  microseconds < 1000 ? `${+microseconds.toFixed(1)} µs` : `${+(microseconds / 1000).toFixed(2)} ms`;

/** @param {number} bytes */
function formatBytes(bytes) {
  const unit = clamp(Math.floor(Math.log2(bytes) / 10), 0, 6);
  return `${+(bytes / 1024 ** unit).toFixed(1)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][unit]}`;
}

/** @param {number} number @param {string} noun */
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;

/** @template {Element} E @param {E} parent @param {Child[]} children */
function fill(parent, children) {
  parent.replaceChildren();
  for (const child of children) if (child) parent.append(child);
  return parent;
}

/** @param {string} tag @param {string} classes @param {Child[]} children */
const element = (tag, classes = "", children = []) =>
  fill(Object.assign(document.createElement(tag), { className: classes }), children);

/** @param {string} tag @param {string} classes @param {Record<string, string | number>} attributes @param {Child[]} children */
function shape(tag, classes, attributes = {}, children = []) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  made.setAttribute("class", classes);
  for (const name in attributes) made.setAttribute(name, String(attributes[name]));
  return fill(made, children);
}

/** A rectangle that is never too thin to see. @param {string} classes @param {number} left @param {number} right @param {number} y @param {number} height */
const box = (classes, left, right, y, height, rx = 0) =>
  shape("rect", classes, { x: near(left), y, width: Math.max(near(right) - near(left), 1), height, rx });

/** @param {string} classes @param {number} x @param {number} y @param {string} text */
const label = (classes, x, y, text) => shape("text", classes, { x, y }, [text]);

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;

/** As much of a name as fits, or nothing. Its end stays, since names often differ only there. @param {string} name @param {number} width */
function fitted(name, width) {
  if (width < 14) return "";
  if (ruler.measureText(name).width <= width) return name;
  const characters = [...name];
  for (let kept = Math.min(characters.length - 1, Math.floor(width / 4)); kept >= 3; kept--) {
    const tail = Math.floor(kept / 3);
    const text = `${characters.slice(0, kept - tail).join("")}…${characters.slice(-tail).join("")}`;
    if (ruler.measureText(text).width <= width) return text;
  }
  return "";
}

/** The shapes of something that can be selected. @param {Kind} kind @param {number} index @param {string} classes @param {Child[]} children */
function selectable(kind, index, classes, children) {
  const chosen = view.selected?.kind === kind && view.selected.index === index;
  const state = chosen ? "chosen" : view.lit && !view.lit[kind].has(index) ? "dim" : "";
  return shape("g", `${classes} ${state}`, { "data-item": `${kind}-${index}` }, children);
}

/** Tells whether a place is still free, so that no more is drawn than the pixels can show. */
function pixelFilter() {
  /** @type {Set<string>} */
  const taken = new Set();
  return (/** @type {(string | number)[]} */ ...place) => {
    const key = place.map((part) => (typeof part === "number" ? Math.round(part) : part)).join();
    return !taken.has(key) && Boolean(taken.add(key));
  };
}
