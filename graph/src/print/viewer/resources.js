// The resources' lifetimes, and the map of memory over time.

const ROW = 18;

/** The colour of the queue that uses a resource first. @param {number} resource */
const resourceColor = (resource) => colorOf(usesOf[resource][0]?.pass ?? -1);

/** @param {number} resource @param {number} y @returns {Child[]} */
function lifetimeShapes(resource, y) {
  const [[first, last], isFree] = [lifetime(resource), pixelFilter()];
  const { life } = plan.resources[resource];
  // A write is drawn over a read by the same pass.
  const uses = [...usesOf[resource]].sort((a, b) => Number(a.use.writes ?? false) - Number(b.use.writes ?? false));
  const marks = uses.map(({ pass, use }) => {
    const [left, right] = [xOf(startOf(pass)), xOf(endOf(pass))];
    const classes = `${use.writes ? "solid" : "hollow"} ${colorOf(pass)}`;
    return (
      inView(left, right) && isFree(classes, left, right) && box(classes, left + 1, right - 1, y + 4.5, ROW - 9, 2)
    );
  });
  return [
    life !== "transient" && shape("path", "outlives", { d: `M${GUTTER} ${y + ROW / 2}H${view.width}` }),
    box("span", xOf(first), xOf(last), y + 6, ROW - 12),
    ...marks,
  ];
}

/** The pinned resources, and then the others that are alive in the stretch of time that is in view. */
function lifetimeRows() {
  const alive = usedResources.filter((resource) => {
    const [first, last] = lifetime(resource);
    return !view.pinned.has(resource) && first <= view.to && last >= view.from;
  });
  return [...usedResources.filter((resource) => view.pinned.has(resource)), ...alive];
}

/** Draws only the rows that are scrolled into view. */
function drawLifetimes() {
  const rows = lifetimeRows();
  byId("rows").style.height = `${rows.length * ROW}px`;
  const { scrollTop, clientHeight } = byId("scroller");
  const height = Math.min(clientHeight, rows.length * ROW);
  const first = Math.floor(scrollTop / ROW);
  const shown = rows.slice(first, first + Math.ceil(height / ROW) + 1).map((resource, row) => {
    const y = (first + row) * ROW - scrollTop;
    const { name, life, placement } = plan.resources[resource];
    const note = placement ? formatBytes(placement.size) : life;
    const room = GUTTER - 32 - ruler.measureText(note).width * 0.9;
    return {
      bars: selectable("resource", resource, "neutral", [
        box("row", 0, view.width, y, ROW),
        ...lifetimeShapes(resource, y),
      ]),
      name: selectable("resource", resource, "", [
        box("row", 0, GUTTER - 10, y, ROW),
        label("", 16, y + ROW / 2, fitted(name, room)),
        label("quiet end", GUTTER - 12, y + ROW / 2, note),
      ]),
    };
  });
  Object.assign(byId("lifetimes").style, { width: `${view.width}px`, height: `${height}px` });
  fill(byId("lifetimes"), [
    ...backdrop(0, height),
    ...shown.map((row) => row.bars),
    gutter(height),
    ...shown.map((row) => row.name),
  ]);
}

/** The bytes of the heaps before each heap, and last of all of them. */
const heapStarts = [0];
plan.heaps.forEach((size, heap) => heapStarts.push(heapStarts[heap] + size));

/** @param {number} height */
function drawMemory(height) {
  const [total, isFree] = [heapStarts[plan.heaps.length], pixelFilter()];
  if (total === 0) {
    fill(byId("memory"), [label("quiet", GUTTER, 16, "No pass that runs uses a transient.")]);
    return;
  }
  const yOf = (/** @type {number} */ bytes) => 6 + (bytes / total) * (height - 16);
  const blocks = usedResources.map((resource) => {
    const { name, placement } = plan.resources[resource];
    if (!placement) return undefined;
    const [left, right] = lifetime(resource).map(xOf);
    const start = heapStarts[placement.heap] + placement.offset;
    const [top, bottom] = [yOf(start), yOf(start + placement.size)];
    if (!inView(left, right) || !isFree(left, right, top, bottom, String(view.lit?.resource.has(resource))))
      return undefined;
    const textLeft = Math.max(left, GUTTER - 8) + 5;
    return selectable("resource", resource, resourceColor(resource), [
      box("block", left + 0.5, right - 0.5, top + 0.5, Math.max(bottom - top - 1, 1), 1.5),
      bottom - top >= 11 &&
        label("", textLeft, (top + bottom) / 2, fitted(name, Math.min(right, view.width) - textLeft - 3)),
    ]);
  });
  const heaps = plan.heaps.map((size, heap) => ({
    heap,
    size,
    top: yOf(heapStarts[heap]),
    bottom: yOf(heapStarts[heap + 1]),
  }));
  const named = heaps.filter(({ top, bottom }) => bottom - top >= 12);
  fill(byId("memory"), [
    ...named.map(({ top, bottom }) => box("stripe", 0, view.width, top, bottom - top - 1)),
    ...backdrop(0, height),
    ...blocks,
    gutter(height),
    ...named.flatMap(({ heap, size, top }) => [
      label("", 16, top + 6, `heap ${heap}`),
      label("quiet end", GUTTER - 12, top + 6, formatBytes(size)),
    ]),
  ]);
}
