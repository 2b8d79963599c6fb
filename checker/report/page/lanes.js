// Draws operations as bars, with a lane for each thread, in a view that scrolls
// and zooms.

const LANE_HEIGHT = 38;
const CHARACTER_WIDTH = 7.3;
const MIN_SCALE = 2;
const MAX_SCALE = 1000;

/**
 * Each key's linearization points, joined in their order if there is one key.
 * @param {Bar[]} bars
 * @param {number} scale
 * @return {SVGElement[]}
 */
function drawPoints(bars, scale) {
  const placed = bars.filter((bar) => bar.op.rank !== undefined)
                     .sort((a, b) => (a.op.rank ?? 0) - (b.op.rank ?? 0));
  /** @type {Map<string, number>} */
  const latest = new Map();
  const points = placed.map((bar) => {
    const earliest = Math.max(bar.from + 0.05, latest.get(bar.op.key) ?? 0);
    const at = Math.min(earliest + 0.02, bar.to);
    latest.set(bar.op.key, at);
    return [at * scale, (bar.lane + 1) * LANE_HEIGHT - 6];
  });
  const joined = latest.size === 1 ? points.join(' ') : '';
  return [
    svg('polyline', {class: 'order', points: joined}),
    ...points.map(([cx, cy]) => svg('circle', {class: 'point', cx, cy, r: 4})),
  ];
}

/** @param {Bar} bar @param {number} scale @return {SVGElement} */
function drawBar({op, from, to, lane}, scale) {
  const y = lane * LANE_HEIGHT + 6;
  const width = (to - from) * scale;
  const classes = [op.role ?? (isUnplaced(op) ? 'unplaced' : '')];
  if (op.end === undefined) classes.push('pending');
  return svg(
      'g', {class: `operation ${classes.join(' ')}`},
      svg('rect', {x: from * scale, y, width, height: LANE_HEIGHT - 12, rx: 4}),
      svg('text', {y: y + 16}));
}

/** @param {string} text @param {number} width @return {string} */
function shorten(text, width) {
  const room = Math.floor(width / CHARACTER_WIDTH);
  if (text.length <= room) return text;
  return room > 3 ? text.slice(0, room - 1) + '…' : '';
}

class Lanes {
  /** @param {(bar: Bar) => void} onClick */
  constructor(onClick) {
    this.onClick = onClick;
    this.names = svg('svg', {});
    this.scroller = html('div', {class: 'scroll', id: 'timeline', tabindex: 0});
    this.tooltip = new Tooltip();
    this.layout = layOut([]);
    this.scale = 170;
    /** @type {Map<Bar, SVGElement>} */
    this.groups = new Map();
    /** @type {Bar | undefined} */
    this.selected = undefined;
    this.scroller.addEventListener('scroll', () => this.label());
    addEventListener('resize', () => this.label());
  }

  /** @param {Operation[]} operations */
  show(operations) {
    this.layout = layOut(operations);
    this.draw();
  }

  /** Marks the bar, and brings it into view. @param {Bar} bar */
  select(bar) {
    if (this.selected)
      this.groups.get(this.selected)?.classList.remove('selected');
    this.selected = bar;
    this.groups.get(bar)?.classList.add('selected');
    if ((bar.to - bar.from) * this.scale < this.scroller.clientWidth ||
        !this.isInView(bar))
      this.reveal(bar);
  }

  /**
   * Puts the bar's end towards the right, after what led to it.
   * @param {Bar} bar
   */
  scrollToEndOf(bar) {
    this.scrollTo(bar.to * this.scale - this.scroller.clientWidth * 0.8);
  }

  /** @param {number} views The distance, in widths of the view. */
  pan(views) {
    this.scrollTo(this.scroller.scrollLeft + views * this.scroller.clientWidth);
  }

  /**
   * Zooms around the selected bar if that is in view, and else around `offset`.
   * @param {number} factor
   * @param {number} offset From the left of the view.
   */
  zoom(factor, offset = this.scroller.clientWidth / 2) {
    const {scrollLeft, clientWidth} = this.scroller;
    const kept =
        this.selected && this.isInView(this.selected) ? this.selected : null;
    const end = kept ? kept.to * this.scale - scrollLeft : offset;
    const fixed = Math.min(end, clientWidth);
    const position = (scrollLeft + fixed) / this.scale;
    this.scale = Math.min(MAX_SCALE, Math.max(MIN_SCALE, this.scale * factor));
    this.draw();
    this.scrollTo(position * this.scale - fixed);
    if (kept && end <= clientWidth) this.reveal(kept);
  }

  /** @private @param {Bar} bar @return {boolean} */
  isInView({from, to}) {
    const {scrollLeft, clientWidth} = this.scroller;
    return to * this.scale > scrollLeft &&
        from * this.scale < scrollLeft + clientWidth;
  }

  /** A bar that does not fit shows its end. @private @param {Bar} bar */
  reveal({from, to}) {
    const margin = 16;
    const {scrollLeft, clientWidth} = this.scroller;
    this.scrollTo(Math.max(
        Math.min(scrollLeft, from * this.scale - margin),
        to * this.scale + margin - clientWidth));
  }

  /** @private @param {number} left */
  scrollTo(left) {
    this.scroller.scrollLeft = left;
    this.label();
  }

  /** Writes each label in the part of its bar that is in view. @private */
  label() {
    const {scrollLeft, clientWidth} = this.scroller;
    for (const [bar, group] of this.groups) {
      const text = group.lastElementChild;
      if (!text || !this.isInView(bar)) continue;
      const left = Math.max(bar.from * this.scale, scrollLeft);
      const right = Math.min(bar.to * this.scale, scrollLeft + clientWidth);
      text.setAttribute('x', String(left + 5));
      text.textContent = shorten(bar.op.text, right - left - 8);
    }
  }

  /** @private */
  draw() {
    const {bars, lanes, length} = this.layout;
    const height = lanes.length * LANE_HEIGHT;
    const picture = svg('svg', {width: length * this.scale, height});
    const longest = Math.max(...lanes.map((name) => name.length));
    fill(this.names, {width: 20 + longest * CHARACTER_WIDTH, height}, [])
        .replaceChildren();
    lanes.forEach((thread, lane) => {
      const y = lane * LANE_HEIGHT;
      const stripe = {class: 'lane', y, width: '100%', height: LANE_HEIGHT};
      for (const part of lane % 2 ? [this.names, picture] : [])
        part.append(svg('rect', stripe));
      this.names.append(svg('text', {x: 10, y: y + 23}, thread));
    });
    this.groups = new Map(bars.map((bar) => [bar, this.makeBar(bar)]));
    picture.append(...this.groups.values(), ...drawPoints(bars, this.scale));
    for (const bar of bars.filter(({op}) => op.role === 'blocked')) {
      const x = bar.to * this.scale;
      picture.append(
          svg('line', {class: 'deadline', x1: x, x2: x, y2: height}));
    }
    // A bar that is removed under the pointer is never left.
    this.tooltip.hide();
    this.scroller.replaceChildren(picture);
  }

  /** @private @param {Bar} bar @return {SVGElement} */
  makeBar(bar) {
    const group = drawBar(bar, this.scale);
    group.classList.toggle('selected', bar === this.selected);
    group.addEventListener('click', () => this.onClick(bar));
    group.addEventListener('pointermove', (event) => {
      this.tooltip.show(describeOperation(bar.op).join('\n'), event);
    });
    group.addEventListener('pointerleave', () => this.tooltip.hide());
    return group;
  }
}
