// Where the map looks, and moving it by mouse, touch and keyboard.

const MOST_PIXELS_PER_DEGREE = 200000;
const DRAG_PIXELS = 5;

/** Plain longitude and latitude, true to shape in the middle of the result. */
class View {
  #box;
  #squeeze;

  constructor(box) {
    this.#box = box;
    this.#squeeze = Math.cos((Math.min(Math.abs(box.south + box.north) / 2, 80) * Math.PI) / 180);
  }

  get xScale() {
    return this.scale * this.#squeeze;
  }
  get area() {
    return this.width * this.height;
  }
  x(lon) {
    return this.width / 2 + (lon - this.centreLon) * this.xScale;
  }
  y(lat) {
    return this.height / 2 - (lat - this.centreLat) * this.scale;
  }
  lon(x) {
    return this.centreLon + (x - this.width / 2) / this.xScale;
  }
  lat(y) {
    return this.centreLat - (y - this.height / 2) / this.scale;
  }

  shows(lon, lat) {
    const [x, y] = [this.x(lon), this.y(lat)];
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  get #wholeScale() {
    const { west, east, south, north } = this.#box;
    return (
      0.98 * Math.min(this.width / (east - west) / this.#squeeze, this.height / (north - south))
    );
  }

  resize(width, height) {
    if (width === this.width && height === this.height) return;
    const whole = !this.scale || this.scale === this.#wholeScale;
    Object.assign(this, { width, height });
    if (whole) this.showAll();
  }

  showAll() {
    const { west, east, south, north } = this.#box;
    this.scale = this.#wholeScale;
    this.centreOn((west + east) / 2, (south + north) / 2);
  }

  /** The result never leaves the middle of the window. */
  centreOn(lon, lat) {
    const { west, east, south, north } = this.#box;
    this.centreLon = Math.min(Math.max(lon, west), east);
    this.centreLat = Math.min(Math.max(lat, south), north);
  }

  pan(right, down) {
    this.centreOn(this.centreLon - right / this.xScale, this.centreLat + down / this.scale);
  }

  /** What is under the pixel stays under it. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const [lon, lat, whole] = [this.lon(x), this.lat(y), this.#wholeScale];
    const most = Math.max(MOST_PIXELS_PER_DEGREE, whole);
    this.scale = Math.min(Math.max(this.scale * factor, whole / 2), most);
    this.pan(x - this.x(lon), y - this.y(lat));
  }
}

/** Calls `on.move()` when the view changes, and `on.pick` and `on.hover` with a pixel. */
function steer(canvas, view, on) {
  const pointers = new Map();
  let travelled = 0;
  const pixelOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const grip = () => {
    const [a, b = a] = pointers.values();
    return {
      x: (a[0] + b[0]) / 2,
      y: (a[1] + b[1]) / 2,
      span: Math.hypot(a[0] - b[0], a[1] - b[1]),
    };
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return on.hover(pixelOf(event));
    const before = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const after = grip();
    travelled += Math.hypot(after.x - before.x, after.y - before.y);
    view.pan(after.x - before.x, after.y - before.y);
    if (before.span && after.span) view.zoom(after.span / before.span, after.x, after.y);
    canvas.classList.toggle("dragged", travelled > DRAG_PIXELS);
    on.move();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => {
      const clicked = pointers.delete(event.pointerId) && travelled <= DRAG_PIXELS;
      canvas.classList.remove("dragged");
      if (clicked && type === "pointerup") on.pick(pixelOf(event));
    });
  }
  canvas.addEventListener("pointerleave", () => on.hover(null));

  const change = (action) => (event) => {
    event.preventDefault();
    action(event);
    on.move();
  };
  const turnWheel = (event) => {
    // A pinch on a touchpad comes as a wheel with Ctrl, in small steps.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
    view.zoom(2 ** (-Math.min(Math.max(pixels, -300), 300) / 250), ...pixelOf(event));
  };
  canvas.addEventListener("wheel", change(turnWheel), { passive: false });
  canvas.addEventListener(
    "dblclick",
    change((event) => view.zoom(2, ...pixelOf(event))),
  );

  const keys = {
    ArrowLeft: () => view.pan(50, 0),
    ArrowRight: () => view.pan(-50, 0),
    ArrowUp: () => view.pan(0, 50),
    ArrowDown: () => view.pan(0, -50),
    "+": () => view.zoom(2),
    "=": () => view.zoom(2),
    "-": () => view.zoom(1 / 2),
    0: () => view.showAll(),
    Enter: () => on.pick([view.width / 2, view.height / 2]),
  };
  canvas.addEventListener("keydown", (event) => {
    const isTheBrowsers = event.ctrlKey || event.metaKey || event.altKey;
    if (event.key in keys && !isTheBrowsers) change(keys[event.key])(event);
  });
  for (const [id, key] of [
    ["zoom-in", "+"],
    ["zoom-out", "-"],
    ["zoom-all", "0"],
  ]) {
    byId(id).addEventListener("click", change(keys[key]));
  }
}
