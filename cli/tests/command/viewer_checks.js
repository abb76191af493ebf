// Checks that run in the viewer's page. They go through its elements and events, as a person would.

/** @param {string} selector */
const all = (selector) => [...document.querySelectorAll(selector)];

/** @param {unknown} condition @param {string} claim */
function expect(condition, claim) {
  if (!condition) throw new Error(`expected that ${claim}`);
}

/** @param {string} selector @param {string[]} parts */
function expectText(selector, ...parts) {
  const text = all(selector)[0]?.textContent ?? "";
  for (const part of parts) expect(text.includes(part), `${selector} has "${part}", but it has "${text}"`);
}

/** @param {string} selector */
function click(selector) {
  expect(all(selector).length, `there is a ${selector}`);
  all(selector)[0].dispatchEvent(new MouseEvent("click", { bubbles: true }));
}

/** @param {string} text */
function searchFor(text) {
  const field = /** @type {HTMLInputElement} */ (all("#search")[0]);
  field.value = text;
  field.dispatchEvent(new Event("input"));
}

/** @param {number} pass */
const widthOf = (pass) => all(`#lanes [data-item="pass-${pass}"] rect`)[0].getBoundingClientRect().width;

function checkForward() {
  expectText("#lanes", "graphics", "compute", "transfer", "shading", "F0↻");
  expectText("#inspector", "debug lines", "nothing reads wireframe");
  expect(Math.abs(widthOf(2) / widthOf(1) - 2200 / 400) < 0.2, "widths follow costs");
  click("#by-slot");
  expect(Math.abs(widthOf(2) - widthOf(1)) < 1, "widths can be equal");
  click("#lanes .wait_fence");
  expectText("#inspector", "shadow", "read after write", "depth_tests(depth_write)", "attachment → read_only");
  click("#lanes .wait_event.earlier");
  expectText("#inspector", "write after read", "(last frame)", "skinning");
  click('#memory [data-item="resource-0"]');
  expectText("#inspector", "D32_SFLOAT, 2048 x 2048", "16 MiB at 0x", "shadows", "shading");
  click('#lifetimes [data-item="resource-5"]');
  expectText("#inspector", "swapchain", "Acquire", "Present");
  click("#show-fences");
  expect(!all("#lanes .wait_fence.dim").length, "fences can be hidden");
  click('#lanes [data-item="pass-2"]');
  expectText("#inspector", "Waits for", "Fence 0", "clear/dont_care", "Is waited for by", "tonemap");
  dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
  expectText("#inspector h3", "tonemap");
}

function checkNames() {
  expectText("h1", "<\/script><script>errors.push('ran')<\/script>");
  for (const item of new Set(all("[data-item]").map((one) => one.getAttribute("data-item")))) {
    click(`[data-item="${item}"]`);
    expect(!all("img").length && all("script").length === 4, "no name makes an element");
  }
  searchFor("<IMG");
  click("#inspector .link");
  expectText("#inspector h3", `<img src=x onerror="errors.push('ran')">`);
}

function checkThousand() {
  expectText("#headline", "1000passes");
  expect(all("svg *").length < 10000, "no more is drawn than the pixels can show");
  searchFor("effect 87");
  expectText("#inspector", "11 passes", "11 resources");
  click('#inspector [data-item="pass-876"]');
  expectText("#lanes .chosen", "876");
  expectText("#lifetimes", "effect 875", "effect 876");
  expect(all("svg *").length < 1000, "only what is in view is drawn");
  const before = widthOf(876);
  click("#zoom-in");
  expect(before > 30 && Math.abs(widthOf(876) / before - 2) < 0.1, "zooming in doubles widths");
}

function checkEmpty() {
  click("#zoom-in");
  click("#by-cost");
  searchFor("anything");
  expectText("#inspector", "No pass or resource");
  expectText("#memory", "No pass that runs uses a transient");
}

/** Leaves the verdict in the document. @param {() => void} check */
function report(check) {
  try {
    check();
    expect(!/NaN|undefined|Infinity/.test(all("#charts")[0].innerHTML), "every coordinate is a number");
  } catch (error) {
    errors.push(error);
  }
  const verdict = Object.assign(document.createElement("output"), { hidden: true });
  verdict.textContent = errors.join("; ") || "passed";
  document.body.append(verdict);
}
