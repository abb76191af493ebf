// The overview strip, and a lane for each queue with its passes, arrows and markers.

const AXIS = 22,
  BELOW_BLOCK = 20;
/** The height of a pass: where the window allows, enough for a name that is turned on its side. */
const BLOCK = innerHeight < 800 ? 42 : 62;
/** @param {number} queue */
const blockHeight = (queue) => (plan.queues[queue].passes.length ? BLOCK : 16);
/** Fences arch above the passes, so a lane without any needs less room. */
const laneHeights = plan.queues.map((_, queue) => {
  const arches = plan.steps.some((step) => step.queue === queue && step.op === "wait_fence");
  return (arches ? 42 : 12) + blockHeight(queue) + BELOW_BLOCK;
});
/** @param {number} queue */
const laneTop = (queue) => laneHeights.slice(0, queue).reduce((sum, height) => sum + height, AXIS);
/** @param {number} queue */
const blockTop = (queue) => laneTop(queue + 1) - BELOW_BLOCK - blockHeight(queue);

/** Round times across the view. @returns {number[]} */
function ticks() {
  const wanted = Math.max(((view.to - view.from) * 110) / (view.width - GUTTER), view.byCost ? 0.1 : 1);
  const power = 10 ** Math.floor(Math.log10(wanted));
  const gap = power * ([1, 2, 5].find((factor) => factor * power >= wanted) ?? 10);
  const first = Math.ceil(view.from / gap);
  return Array.from({ length: Math.floor(view.to / gap) - first + 1 }, (_, index) => (first + index) * gap);
}

/** The lines at the ticks, and a column behind the selected pass. @param {number} top @param {number} bottom @returns {Child[]} */
function backdrop(top, bottom) {
  const pass = view.selected?.kind === "pass" ? view.selected.index : -1;
  return [
    ...ticks().map((time) => shape("path", "grid", { d: `M${Math.round(xOf(time)) + 0.5} ${top}V${bottom}` })),
    queueOf.has(pass) && box("column", xOf(startOf(pass)), xOf(endOf(pass)), top, bottom - top),
  ];
}

/** Hides what has moved out to the left. @param {number} height */
const gutter = (height) => box("gutter", 0, GUTTER - 10, 0, height);

function drawOverview() {
  const x = (/** @type {number} */ time) => GUTTER + (time / view.frameEnd) * (view.width - GUTTER - MARGIN);
  const marks = plan.queues.flatMap(({ kind, passes }, queue) => {
    const mark = (/** @type {number} */ pass) => {
      const left = x(startOf(pass));
      return `M${left.toFixed(1)} ${5 + queue * 6}h${Math.max(x(endOf(pass)) - left - 1, 2).toFixed(1)}v4H${left.toFixed(1)}z`;
    };
    const lit = passes.filter((pass) => view.lit?.pass.has(pass));
    return [
      shape("path", `solid ${kind} ${view.lit ? "dim" : ""}`, { d: passes.map(mark).join("") }),
      shape("path", `solid ${kind}`, { d: lit.map(mark).join("") }),
    ];
  });
  const shown = box("window", x(view.from) - 2, x(view.to) + 2, 1.5, 23, 3);
  fill(byId("overview"), [label("quiet", 16, 13, "whole frame"), ...marks, shown]);
}

/** A name on lines of whole words, if it fits on them. @param {string} name @param {number} width @returns {string[] | undefined} */
function wrapped(name, width) {
  const fits = (/** @type {string} */ text) => ruler.measureText(text.trimEnd()).width <= width;
  const lines = [""];
  for (const word of name.split(/(?<=[ _./-])/)) {
    if (!fits(word)) return undefined;
    if (fits(lines[lines.length - 1] + word)) lines[lines.length - 1] += word;
    else lines.push(word);
  }
  return lines;
}

/** A pass's name and cost, or as much of them as fits. @param {Pass} pass @param {number} left @param {number} right @param {number} top @returns {Child[]} */
function passLabels({ name, cost }, left, right, top) {
  const LINE = 13;
  const [room, most] = [right - left - 9, Math.floor((BLOCK - 3) / LINE)];
  if (room < 3) return [];
  const whole = wrapped(name, room);
  const lines = whole && whole.length <= most ? whole : room > BLOCK - 6 ? [fitted(name, room)] : undefined;
  if (!lines) {
    const [length, columns] = [(BLOCK - 5) * 1.1, wrapped(name, (BLOCK - 5) * 1.1) ?? []];
    const turned = columns.length && columns.length * 11 <= room + 7 ? columns : [fitted(name, length)];
    const transform = `translate(${(left + right - (turned.length - 1) * 11) / 2} ${top + BLOCK - 3}) rotate(-90)`;
    return turned.map((column, index) => shape("text", "turned", { transform, y: index * 11 }, [column]));
  }
  const duration = formatTime(cost);
  const timed = lines.length < most && fitted(duration, room * 1.1) === duration;
  return [
    ...lines.map((line, index) => label("", left + 5, top + 9 + index * LINE, line)),
    timed && label("quiet", left + 5, top + BLOCK - 9, duration),
  ];
}

/** @param {number} pass @param {number} left @param {number} right @param {number} top */
function passShape(pass, left, right, top) {
  const roomy = right - left > 5;
  return selectable("pass", pass, colorOf(pass), [
    roomy ? box("block", left + 1, right - 1, top, BLOCK, 3) : box("solid marker", left, right - 0.5, top, BLOCK),
    plan.passes[pass].critical && box("critical", left + Number(roomy), right - Number(roomy), top + BLOCK + 2, 2),
    ...passLabels(plan.passes[pass], Math.max(left, GUTTER - 10), Math.min(right, view.width), top),
  ]);
}

/** Just inside a pass's start or end, so that an arrow shows whose it is. @param {number} pass @param {boolean} atEnd */
function edge(pass, atEnd) {
  const [left, right] = [xOf(startOf(pass)), xOf(endOf(pass))];
  const inset = Math.min((right - left) / 4, 14);
  return atEnd ? right - inset : left + inset;
}

/** Where a step stands on its lane. @param {Step} step */
function stepX(step) {
  if (step.after !== undefined && (step.leadsIn || step.source)) return edge(step.after, false);
  return step.before === undefined ? xOf(0) : edge(step.before, true);
}

/** @param {number} x @param {number} y @param {number} direction 1 points down, and -1 up. */
const arrowhead = (x, y, direction) => shape("path", "solid", { d: `M${x} ${y}l-3 ${-6 * direction}h6z` });
/** A curve, and a wider one that takes the pointer. @param {string} d */
const curve = (d) => [shape("path", "target", { d }), shape("path", "arrow", { d })];

/** @param {Step} step @param {number} from @param {number} to @returns {Child[]} */
function fenceShapes(step, from, to) {
  const [y, width] = [blockTop(step.queue), to - from];
  const rise = Math.min(8 + Math.sqrt(Math.max(width, 0)) * 1.5, 31);
  const bend = Math.min(width / 2, 40);
  const [left, right] = [clamp(from, -99, view.width + 99), clamp(to, -99, view.width + 99)];
  const middle = (Math.max(left, GUTTER) + Math.min(right, view.width)) / 2;
  return [
    ...curve(`M${left} ${y}q0 ${-rise} ${bend} ${-rise}H${right - bend}q${bend} 0 ${bend} ${rise}`),
    width > 6 && arrowhead(right, y, 1),
    width > 6 && shape("circle", step.source?.reuses ? "hollow" : "solid", { cx: left, cy: y - 1, r: 2.4 }),
    width > 22 && label("number", middle, y - rise - 5, `F${step.number}${step.source?.reuses ? "↻" : ""}`),
  ];
}

/** @param {Step} step @param {Source} source @param {number} from @param {number} to @param {boolean} lit @returns {Child[]} */
function eventShapes(step, source, from, to, lit) {
  const down = source.queue < step.queue ? 1 : -1;
  const start = blockTop(source.queue) + (down > 0 ? blockHeight(source.queue) : 0);
  const end = blockTop(step.queue) + (down > 0 ? 0 : blockHeight(step.queue));
  // An arrow from an earlier frame would run backwards across the chart, so it is a stub until it is asked for.
  if (step.framesBack && !lit) {
    return [...curve(`M${to - 18} ${end - 16 * down}q18 0 18 ${14 * down}`), arrowhead(to, end, down)];
  }
  const middle = (start + end) / 2;
  return [
    ...curve(`M${from} ${start}C${from} ${middle} ${to} ${middle} ${to} ${end - 4 * down}`),
    shape("circle", "solid", { cx: from, cy: start, r: 2.6 }),
    arrowhead(to, end, down),
    (lit || roomForLabels()) && label("number", (from + to) / 2, middle, `E${step.number}`),
  ];
}

/** Whether a pass of average width is wide enough for the steps around it to be told apart. */
const roomForLabels = () => (xOf(view.frameEnd) - xOf(0)) / running.length > 12;

/** How far each step's marker stands to the side, so that those of one gap do not hide each other. */
const markerShifts = (() => {
  /** @type {Map<string, number>} */
  const counts = new Map();
  return plan.steps.map(({ op, source, queue, before, leadsIn }) => {
    if (source || op === "barrier") return 0;
    const place = [queue, before, leadsIn].join();
    const rank = (counts.get(place) ?? 0) + 1;
    counts.set(place, rank);
    return (leadsIn || before === undefined ? 11 : -11) * rank;
  });
})();

/** @param {Step} step @param {number} x @returns {Child[]} */
function markerShapes(step, x) {
  const y = blockTop(step.queue) + blockHeight(step.queue) + 7;
  const d = step.op === "barrier" ? `M${x} ${y}l4 7h-8z` : `M${x} ${y - 1}l5 5l-5 5l-5 -5z`;
  return [shape("path", "target", { d }), shape("path", "solid marker", { d })];
}

/** @returns {Child[]} */
function stepShapes() {
  const isFree = pixelFilter();
  return plan.steps.map((step, index) => {
    const [source, lit] = [step.source, Boolean(view.lit?.step.has(index))];
    const shown =
      { wait_fence: view.show.fences, wait_event: view.show.events, barrier: view.show.barriers }[step.op] ?? true;
    const to = stepX(step) + markerShifts[index];
    const from = !source ? to : source.before === undefined ? xOf(0) : edge(source.before, true);
    if (!inView(Math.min(from, to), Math.max(from, to))) return undefined;
    if (!lit && !(shown && isFree(step.op, step.queue, from / 9, to / 9))) return undefined;
    const shapes = !source
      ? markerShapes(step, to)
      : step.op === "wait_fence"
        ? fenceShapes(step, from, to)
        : eventShapes(step, source, from, to, lit);
    const group = selectable("step", index, `${stepColor(step)} ${step.framesBack ? "earlier" : ""}`, shapes);
    if (!lit && !roomForLabels()) group.classList.add("dim");
    return group;
  });
}

function drawLanes() {
  const [height, isFree] = [laneTop(plan.queues.length), pixelFilter()];
  const passes = running.map((pass) => {
    const [queue, left, right] = [queueOf.get(pass) ?? 0, xOf(startOf(pass)), xOf(endOf(pass))];
    const wanted = inView(left, right) && isFree(queue, left, right, String(view.lit?.pass.has(pass)));
    return wanted && passShape(pass, left, right, blockTop(queue));
  });
  const names = plan.queues.flatMap(({ kind, passes, stops }, queue) => [
    label(`lane ${kind}`, 16, blockTop(queue) + 8, kind),
    label("quiet", 16, blockTop(queue) + 24, `${count(passes.length, "pass")}, ${count(stops, "stop")}`),
  ]);
  const times = ticks().map((time) => {
    const text = time < 1000 ? `${+time.toFixed(1)} µs` : `${+(time / 1000).toFixed(4)} ms`;
    return view.byCost && xOf(time) < view.width - 50 && label("quiet", xOf(time) + 4, 12, text);
  });
  fill(byId("lanes"), [
    ...laneHeights.map((lane, queue) => queue % 2 === 0 && box("stripe", 0, view.width, laneTop(queue), lane)),
    ...backdrop(6, height),
    ...times,
    ...passes,
    ...stepShapes(),
    gutter(height),
    view.byCost && label("quiet", 16, 12, "estimated time"),
    ...names,
  ]);
}
