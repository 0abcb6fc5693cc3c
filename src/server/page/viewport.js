// Zooming and panning a drawing, by mouse, touch and keys.

const LARGEST_FIT = 1.25;
const LARGEST_SCALE = 4;
const STEP = 1.4;
/** A pointer that moves further than this many pixels drags, and does not click. */
const CLICK_SLACK = 4;
const KEY_PAN = 80;
/** A drawing is opened at its start, and not whole, if it would be smaller than this. */
const LEAST_READABLE = 0.35;

export class Viewport {
  #frame;
  /** @type {SVGSVGElement | null} */
  #svg = null;
  /** The whole drawing, in its own units. */
  #whole = new DOMRect();
  /** The point of the drawing that is in the middle of the frame. */
  #centre = { x: 0, y: 0 };
  #scale = 1;
  #isFitted = true;
  /** @type {Map<number, {x: number, y: number}>} */
  #pointers = new Map();
  #dragged = 0;

  /** @param {HTMLElement} frame */
  constructor(frame) {
    this.#frame = frame;
    new ResizeObserver(() => (this.#isFitted ? this.fit() : this.#apply())).observe(frame);
    frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    frame.addEventListener("keydown", (event) => this.#key(event));
    frame.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.#pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
      this.#dragged = 0;
    });
    window.addEventListener("pointermove", (event) => this.#move(event));
    window.addEventListener("pointerup", (event) => this.#pointers.delete(event.pointerId));
    window.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    frame.addEventListener("click", (event) => this.#dragged > CLICK_SLACK && event.stopPropagation(), true);
    frame.addEventListener("focusin", ({ target }) => {
      if (target instanceof SVGGraphicsElement && this.#pointers.size === 0) this.#reveal(target);
    });
  }

  /**
   * @param {SVGSVGElement} svg
   * @param {SVGGraphicsElement | null} start
   */
  show(svg, start) {
    const { x, y, width, height } = svg.viewBox.baseVal;
    [this.#svg, this.#whole] = [svg, new DOMRect(x, y, width, height)];
    this.#frame.replaceChildren(svg);
    this.fit();
    if (start === null || this.#scale >= LEAST_READABLE) return;
    this.#scale = 2 * LEAST_READABLE;
    this.#centreOn(start);
  }

  fit() {
    const { x, y, width, height } = this.#whole;
    [this.#scale, this.#centre] = [this.#fittingScale(), { x: x + width / 2, y: y + height / 2 }];
    this.#apply();
    this.#isFitted = true;
  }

  /** @param {number} steps Negative ones zoom out. */
  zoom(steps) {
    this.#zoomAt(STEP ** steps, null);
  }

  #fittingScale() {
    const { clientWidth, clientHeight } = this.#frame;
    return Math.min(LARGEST_FIT, clientWidth / this.#whole.width, clientHeight / this.#whole.height);
  }

  #apply() {
    const [width, height] = [this.#frame.clientWidth / this.#scale, this.#frame.clientHeight / this.#scale];
    if (!(width > 0 && height > 0 && Number.isFinite(width + height))) return;
    this.#svg?.setAttribute(
      "viewBox",
      `${this.#centre.x - width / 2} ${this.#centre.y - height / 2} ${width} ${height}`,
    );
  }

  /**
   * Moves the drawing by some pixels, but never out of sight.
   * @param {number} right
   * @param {number} down
   */
  #pan(right, down) {
    const whole = this.#whole;
    this.#centre = {
      x: Math.min(whole.right, Math.max(whole.left, this.#centre.x - right / this.#scale)),
      y: Math.min(whole.bottom, Math.max(whole.top, this.#centre.y - down / this.#scale)),
    };
    this.#isFitted = false;
    this.#apply();
  }

  /**
   * @param {number} factor
   * @param {{x: number, y: number} | null} still The point of the window that stays where it is.
   */
  #zoomAt(factor, still) {
    const frame = this.#frame.getBoundingClientRect();
    const scale = Math.min(LARGEST_SCALE, Math.max(this.#fittingScale() / 2, this.#scale * factor));
    const growth = scale / this.#scale - 1;
    this.#scale = scale;
    if (still === null) return this.#pan(0, 0);
    this.#pan(
      (frame.x + frame.width / 2 - still.x) * growth,
      (frame.y + frame.height / 2 - still.y) * growth,
    );
  }

  /**
   * Brings a shape as near to the middle as leaves no needless empty room.
   * @param {SVGGraphicsElement} shape
   */
  #centreOn(shape) {
    const [{ x, y, width, height }, whole] = [shape.getBBox(), this.#whole];
    /** @type {(at: number, start: number, size: number, pixels: number) => number} */
    const within = (at, start, size, pixels) => {
      const half = Math.min(size, pixels / this.#scale) / 2;
      return Math.min(start + size - half, Math.max(start + half, at));
    };
    this.#centre = {
      x: within(x + width / 2, whole.x, whole.width, this.#frame.clientWidth),
      y: within(y + height / 2, whole.y, whole.height, this.#frame.clientHeight),
    };
    this.#pan(0, 0);
  }

  /** @param {SVGGraphicsElement} shape */
  #reveal(shape) {
    const [inner, outer] = [shape.getBoundingClientRect(), this.#frame.getBoundingClientRect()];
    const isOutside =
      inner.left < outer.left ||
      inner.right > outer.right ||
      inner.top < outer.top ||
      inner.bottom > outer.bottom;
    if (isOutside) this.#centreOn(shape);
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
    this.#zoomAt(STEP ** (-pixels / (event.ctrlKey ? 40 : 150)), { x: event.clientX, y: event.clientY });
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const before = this.#pointers.get(event.pointerId);
    if (before === undefined) return;
    const now = { x: event.clientX, y: event.clientY };
    const other = [...this.#pointers.values()].find((pointer) => pointer !== before);
    this.#pointers.set(event.pointerId, now);
    this.#dragged += Math.hypot(now.x - before.x, now.y - before.y);
    if (other === undefined) return this.#pan(now.x - before.x, now.y - before.y);
    const span = (/** @type {typeof now} */ point) => Math.hypot(point.x - other.x, point.y - other.y) + 1;
    this.#zoomAt(span(now) / span(before), other);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const right = { ArrowLeft: KEY_PAN, ArrowRight: -KEY_PAN }[event.key] ?? 0;
    const down = { ArrowUp: KEY_PAN, ArrowDown: -KEY_PAN }[event.key] ?? 0;
    if (event.shiftKey && (right || down)) this.#pan(right, down);
    else if (["+", "=", "-"].includes(event.key)) this.zoom(event.key === "-" ? -1 : 1);
    else if (event.key === "0") this.fit();
    else return;
    event.preventDefault();
  }
}
