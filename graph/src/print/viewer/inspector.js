// The side panel: the summary, search results, or why the selected thing is there.

/** What each hazard is called, and what it means. @type {Record<string, [string, string]>} */
const HAZARDS = {
  read_after_write: ["read after write", "The read must see the earlier write."],
  write_after_read: ["write after read", "The write must not disturb the earlier read."],
  write_after_write: ["write after write", "The write must land after the earlier one."],
  read_after_read: ["read after read", "The read needs another layout, owner or visibility than the one before."],
  first_use: ["first use", "The resource has no contents yet, and needs its first layout."],
  aliasing: ["takes over memory", "The resource takes over memory that another had."],
  retire: ["gives up memory", "The last writes must land before another resource takes over the memory."],
  final_state: ["final state", "The host, the presentation engine or the engine uses the resource after the frame."],
  explicit: ["explicit order", "An explicit edge, or the serial schedule, asks for it."],
};

/** @type {Record<string, string>} */
const STEP_NAMES = {
  wait_fence: "Fence",
  wait_event: "Event",
  barrier: "Barrier",
  wait_shared: "Wait for a shared event",
  signal_shared: "Signal of a shared event",
  acquire_image: "Acquire",
  present: "Present",
  read_back: "Read back",
};

/** @param {Item} item */
function nameOf({ kind, index }) {
  if (kind !== "step") return (kind === "pass" ? plan.passes : plan.resources)[index].name || "(no name)";
  const { op, number } = plan.steps[index];
  return `${STEP_NAMES[op] ?? op} ${number ?? ""}`.trim();
}

/** @param {Kind} kind @param {number} index */
function link(kind, index) {
  const color = kind === "pass" ? colorOf(index) : kind === "step" ? stepColor(plan.steps[index]) : "";
  const button = element("button", `link ${kind} ${color}`, [nameOf({ kind, index })]);
  button.dataset.item = `${kind}-${index}`;
  return button;
}

/** A list that makes its entries a page at a time. @template T @param {T[]} items @param {(item: T) => Child} make @returns {HTMLElement} */
function paged(items, make) {
  const PAGE = 40;
  const more = element("button", "link neutral", [`Show more (${items.length - PAGE} left)`]);
  more.addEventListener("click", () => more.replaceWith(paged(items.slice(PAGE), make)));
  return element("div", "", [...items.slice(0, PAGE).map((item) => make(item)), items.length > PAGE && more]);
}

/** @template T @param {string} heading @param {T[]} items @param {(item: T) => Child} make @returns {Child[]} */
const section = (heading, items, make) => (items.length ? [element("h2", "", [heading]), paged(items, make)] : []);

/** A table of the facts that have a value. @param {[string, Child][]} pairs */
const facts = (pairs, classes = "") =>
  element(
    "dl",
    "",
    pairs.flatMap(([term, value]) => (value ? [element("dt", "", [term]), element("dd", classes, [value])] : [])),
  );

/** @param {Child[]} head @param {string} note */
const entry = (head, note) => element("div", "entry", [...head, element("div", "note", [note])]);
/** @param {string} text */
const badge = (text) => element("span", "badge", [text]);
/** @param {string | undefined} range */
const rangeNote = (range) => range && element("span", "note", [` ${range}`]);
/** @param {number | undefined} frames */
const framesAgo = (frames) => (frames ? (frames === 1 ? " (last frame)" : ` (${frames} frames ago)`) : "");

/** @param {Dependency} dependency @param {boolean} inFull */
function dependencyEntry({ resource, range, hazard, from, to, framesBack, src, dst, layouts, transfer }, inFull) {
  const [name, meaning] = HAZARDS[hazard] ?? [hazard, ""];
  return element("div", "dependency", [
    badge(name),
    resource === undefined ? "all memory" : link("resource", resource),
    rangeNote(range || (inFull && resource !== undefined ? "whole" : "")),
    element("div", "", [
      from !== undefined && link("pass", from),
      framesAgo(framesBack),
      to !== undefined && (from === undefined ? "for " : " → "),
      to !== undefined && link("pass", to),
    ]),
    inFull && element("div", "note", [meaning]),
    facts(
      [
        ["after", src],
        ["before", dst],
        ["layout", layouts],
        ["owner", transfer],
      ],
      "code",
    ),
  ]);
}

/** A step, with those of its dependencies that pass a test. @param {number} index @param {(one: Dependency) => boolean} test */
function stepCard(index, test) {
  const step = plan.steps[index];
  const chosen = step.dependencies.filter(test);
  return element("div", `card ${stepColor(step)}`, [
    link("step", index),
    element("span", "note", [` on ${plan.queues[step.queue].kind}${step.source?.reuses ? ", reused" : ""}`]),
    !chosen.length && element("div", "note", [step.heading]),
    paged(chosen, (one) => dependencyEntry(one, false)),
  ]);
}

/** @param {number} index @returns {Child[]} */
function passPanel(index) {
  const pass = plan.passes[index];
  const waits = indicesOf(plan.steps, (step) => holdsBack(step, index));
  const uses = section("Uses", pass.uses, (use) =>
    entry([use.writes && badge("writes"), link("resource", use.resource), rangeNote(use.range)], use.manner),
  );
  if (pass.culled)
    return [
      facts([
        ["kind", pass.kind],
        ["culled", pass.culled],
      ]),
      ...uses,
    ];
  return [
    facts([
      ["kind", `${pass.kind}, on the ${colorOf(index)} queue`],
      ["cost", formatTime(pass.cost) + (pass.defaultCost ? " (the default)" : "")],
      ["estimate", `starts at ${formatTime(pass.start)}, ${pass.critical ? "on" : "off"} the critical path`],
    ]),
    ...section("Waits for", waits, (step) =>
      stepCard(step, (one) => plan.steps[step].after === index || one.to === index),
    ),
    !waits.length && element("p", "", ["The queue does not stop for this pass."]),
    ...uses,
    ...section(
      "Is waited for by",
      indicesOf(plan.steps, (step) => follows(step, index)),
      (step) => stepCard(step, (one) => one.from === index),
    ),
  ];
}

/** @param {number} index @returns {Child[]} */
function resourcePanel(index) {
  const { life, description, usage, concurrent, placement: own } = plan.resources[index];
  const sharers = indicesOf(
    plan.resources,
    ({ placement: other }) =>
      own &&
      other &&
      other !== own &&
      other.heap === own.heap &&
      other.offset < own.offset + own.size &&
      own.offset < other.offset + other.size,
  );
  return [
    facts([
      ["shape", description],
      ["life", life + (concurrent ? ", concurrent" : "")],
      ["usage", usesOf[index].length ? usage.replaceAll("+", ", ") : "none: no pass that runs uses it"],
      ["memory", own && `${formatBytes(own.size)} at 0x${own.offset.toString(16)} in heap ${own.heap}`],
    ]),
    ...section("Shares memory with", sharers, (other) => entry([link("resource", other)], "")),
    ...section("Uses", usesOf[index], ({ pass, use }) =>
      entry([use.writes && badge("writes"), link("pass", pass), rangeNote(use.range)], use.manner),
    ),
    ...section(
      "Steps",
      indicesOf(plan.steps, (step) => isAbout(step, index)),
      (step) => stepCard(step, (one) => one.resource === index),
    ),
  ];
}

/** @param {number} index @returns {Child[]} */
function stepPanel(index) {
  const { op, queue, heading, before, after, source, dependencies, number, resource } = plan.steps[index];
  const same = indicesOf(plan.steps, (step) => source && step.op === op && step.number === number).filter(
    (other) => other !== index,
  );
  const passLink = (/** @type {number | undefined} */ pass) => pass !== undefined && link("pass", pass);
  return [
    facts([
      ["queue", plan.queues[queue].kind],
      ["after", passLink(source ? source.before : before)],
      ["before", passLink(after)],
      ["image", resource !== undefined && link("resource", resource)],
      ["reuse", source?.reuses && "The fence's last wait has passed, so it is updated again."],
    ]),
    op !== "barrier" &&
      element("div", "card code", [source && element("div", "", [source.heading]), element("div", "", [heading])]),
    ...section("Why it is there", dependencies, (one) => dependencyEntry(one, true)),
    ...section(op === "wait_fence" ? "Other waits for this fence" : "Other waits for this event", same, (other) =>
      entry([link("step", other)], plan.steps[other].heading),
    ),
  ];
}

/** @returns {Child[]} */
function legend() {
  const line = (/** @type {string} */ start) => [
    shape("path", "arrow", { d: "M4 8H28" }),
    shape("path", "solid", { d: "M33 8l-6 -3v6z" }),
    shape("circle", start, { cx: 4, cy: 8, r: 2.4 }),
  ];
  /** @type {[string, Child[], string][]} */
  const entries = [
    ["wait_event", line("solid"), "An event, between queues"],
    ["wait_event earlier", line("solid"), "An event of an earlier frame"],
    ["wait_fence", line("solid"), "A fence, within a queue"],
    ["wait_fence", line("hollow"), "A fence that is reused (↻)"],
    ["barrier", [shape("path", "solid", { d: "M17 4l4 7h-8z" })], "A plain barrier"],
    ["outside", [shape("path", "solid", { d: "M17 3l5 5l-5 5l-5 -5z" })], "Shared event, swapchain or readback"],
    ["", [box("critical", 2, 32, 7, 2)], "The estimated critical path"],
  ];
  return entries.flatMap(([classes, shapes, text]) => [shape("svg", classes, {}, shapes), element("span", "", [text])]);
}

/** @returns {Child[]} */
function summaryPanel() {
  const costliest = [...running]
    .sort((a, b) => plan.passes[b].cost - plan.passes[a].cost)
    .filter((pass) => plan.passes[pass].critical);
  return [
    element("h2", "", ["Summary"]),
    facts(plan.figures),
    ...section(
      "Culled passes",
      indicesOf(plan.passes, (pass) => pass.culled),
      (pass) => entry([link("pass", pass)], plan.passes[pass].culled ?? ""),
    ),
    ...section("Costliest on the estimated critical path", costliest.slice(0, 5), (pass) =>
      entry([badge(formatTime(plan.passes[pass].cost)), link("pass", pass)], ""),
    ),
    ...section(
      "Unused resources",
      indicesOf(usesOf, (uses) => !uses.length),
      (resource) => entry([link("resource", resource)], ""),
    ),
    element("h2", "", ["Legend"]),
    element("div", "legend", legend()),
    element("h2", "", ["Controls"]),
    element("p", "note", [
      "Select a pass, resource or arrow to see why it is there. Scroll over the lanes to zoom, drag to pan, and double-click to zoom to something. The arrow keys go from pass to pass.",
    ]),
  ];
}

/** @returns {Child[]} */
function searchPanel() {
  const found = matches();
  return [
    ...section(count(found.pass.size, "pass"), [...found.pass], (pass) =>
      entry([badge(plan.passes[pass].culled ? "culled" : colorOf(pass)), link("pass", pass)], ""),
    ),
    ...section(count(found.resource.size, "resource"), [...found.resource], (resource) =>
      entry([badge(plan.resources[resource].life), link("resource", resource)], ""),
    ),
    found.pass.size + found.resource.size === 0 && element("p", "", ["No pass or resource has that in its name."]),
  ];
}

function drawInspector() {
  const [panel, item] = [byId("inspector"), view.selected];
  panel.scrollTop = 0;
  if (!item) {
    fill(panel, view.query ? searchPanel() : summaryPanel());
    return;
  }
  const close = element("button", "link close", ["Close"]);
  close.addEventListener("click", () => select(undefined));
  const kind = { pass: `pass ${item.index}`, resource: plan.resources[item.index]?.noun, step: "step" }[item.kind];
  const details = { pass: passPanel, resource: resourcePanel, step: stepPanel }[item.kind](item.index);
  fill(panel, [close, element("div", "kind", [kind]), element("h3", "", [nameOf(item)]), ...details]);
}
