// A history with a lane for each thread. The axis is the order of events and
// not their distance, so that short and long operations both stay readable.

/**
 * @typedef {object} Operation
 * @property {number} line
 * @property {string} place The line, and the entry if it has several.
 * @property {string} thread
 * @property {string} key
 * @property {string} text
 * @property {string} call
 * @property {string} [end] Absent if it is pending.
 * @property {number} [rank] Its place in a legal order of its key.
 * @property {string} [state] The model's, after it.
 * @property {string} [role] "witness" or "blocked".
 */

/** @typedef {{op: Operation, from: number, to: number, lane: number}} Bar */

const LANE_HEIGHT = 38;
const CHARACTER_WIDTH = 7.3;

/**
 * @param {Operation[]} operations
 * @return {{bars: Bar[], lanes: string[], length: number}}
 */
function layOut(operations) {
  const bars = operations.map((op) => ({op, from: 0, to: 0, lane: 0}));
  const events = bars.flatMap((bar) => {
    const call = {bar, time: BigInt(bar.op.call), returns: false};
    if (bar.op.end === undefined) return [call];
    return [call, {bar, time: BigInt(bar.op.end), returns: true}];
  });
  // Intervals are closed, so at equal times the calls come first.
  events.sort((a, b) => Number(a.time - b.time) || +a.returns - +b.returns);
  let x = 0.25;
  for (const {bar, returns} of events) {
    x = Math.max(x + 0.12, returns ? bar.from + 1 : 0);
    bar[returns ? 'to' : 'from'] = x;
  }
  const length = x + 1.25;

  /** @type {string[]} */
  const lanes = [];
  bars.sort(
      (a, b) => a.op.thread.localeCompare(b.op.thread, 'en', {numeric: true}) ||
          a.from - b.from);
  /** @type {number[]} */
  const busyUntil = [];
  for (const bar of bars) {
    if (bar.op.end === undefined) bar.to = length;
    bar.lane = lanes.findIndex(
        (thread, lane) =>
            thread === bar.op.thread && busyUntil[lane] < bar.from);
    if (bar.lane < 0) bar.lane = lanes.push(bar.op.thread) - 1;
    busyUntil[bar.lane] = bar.to;
  }
  return {bars, lanes, length};
}

/**
 * Each key's linearization points, joined in their order.
 * @param {Bar[]} bars
 * @param {number} scale
 * @param {boolean} join
 * @return {SVGElement[]}
 */
function drawPoints(bars, scale, join) {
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
  return [
    svg('polyline', {class: 'order', points: join ? points.join(' ') : ''}),
    ...points.map(([cx, cy]) => svg('circle', {class: 'point', cx, cy, r: 4})),
  ];
}

/** @param {Operation} op @return {string} */
function describeOperation(op) {
  const lines = [
    op.text,
    `thread ${op.thread}, history line ${op.place}`,
    `called at ${op.call}, ${op.end ? 'returned at ' + op.end : 'pending'}`,
  ];
  if (op.role === 'blocked')
    lines.push('cannot be placed');
  else if (op.state !== undefined)
    lines.push(`state after it: ${op.state}`);
  return lines.join('\n');
}

/**
 * @param {Bar} bar
 * @param {number} scale
 * @param {HTMLElement} tip
 * @return {SVGElement}
 */
function drawBar({op, from, to, lane}, scale, tip) {
  const x = from * scale;
  const y = lane * LANE_HEIGHT + 6;
  const width = (to - from) * scale;
  const room = Math.max(0, Math.floor((width - 8) / CHARACTER_WIDTH));
  const label = op.text.length <= room ? op.text :
      room > 3                         ? op.text.slice(0, room - 1) + '…' :
                                         '';
  // A long operation is labelled at both ends, since only one may be in view.
  const ends = width > 600 ?
      [x + 5, x + width - 5 - label.length * CHARACTER_WIDTH] :
      [x + 5];
  const group =
      svg('g', {class: `operation ${op.role ?? ''} ${op.end ? '' : 'pending'}`},
          svg('rect', {x, y, width, height: LANE_HEIGHT - 12, rx: 4}),
          ...ends.map((at) => svg('text', {x: at, y: y + 16}, label)));
  group.addEventListener('mousemove', (event) => {
    tip.textContent = describeOperation(op);
    tip.hidden = false;
    tip.style.left =
        `${Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 16}px`;
  });
  group.addEventListener('mouseleave', () => tip.hidden = true);
  return group;
}

/**
 * @param {Operation[]} operations
 * @param {number} total In the whole history.
 */
function showTimeline(operations, total) {
  const blocked = operations.find((op) => op.role === 'blocked');
  const keys =
      [...new Set(operations.map((op) => op.key))].filter(Boolean).sort(
          (a, b) => a.localeCompare(b, 'en', {numeric: true}));
  const filter = html(
      'select', {id: 'key'}, html('option', {value: ''}, 'all'),
      ...keys.map((key) => html('option', {value: key}, key)));
  filter.value = blocked?.key ?? '';
  const labels = svg('svg', {width: 110});
  const scroller = html('div', {class: 'scroll', id: 'timeline', tabindex: 0});
  const tip = html('div', {class: 'tip', hidden: ''});
  let scale = 170;

  /** @return {number} The x of the failure, or of the end. */
  function draw() {
    const {bars, lanes, length} = layOut(
        operations.filter((op) => !filter.value || op.key === filter.value));
    const width = Math.max(length * scale, scroller.clientWidth);
    const height = lanes.length * LANE_HEIGHT;
    const picture = svg('svg', {width, height});
    fill(labels, {height}, []).replaceChildren();
    lanes.forEach((thread, lane) => {
      const y = lane * LANE_HEIGHT;
      const stripe = {class: 'lane', y, width: '100%', height: LANE_HEIGHT};
      if (lane % 2)
        [labels, picture].forEach((part) => part.append(svg('rect', stripe)));
      labels.append(svg('text', {x: 10, y: y + 23}, `thread ${thread}`));
    });
    picture.append(
        ...bars.map((bar) => drawBar(bar, scale, tip)),
        ...drawPoints(bars, scale, filter.value !== '' || keys.length < 2));
    const x = (bars.find((bar) => bar.op === blocked)?.to ?? length) * scale;
    if (x < length * scale) {
      picture.append(
          svg('line', {class: 'deadline', x1: x, x2: x, y2: height}));
    }
    scroller.replaceChildren(picture);
    return x;
  }

  const focus = () => {
    scroller.scrollLeft = draw() - scroller.clientWidth * 0.8;
  };
  /** @param {number} factor */
  const zoom = (factor) => {
    const half = scroller.clientWidth / 2;
    const middle = (scroller.scrollLeft + half) / scale;
    scale = Math.min(1000, Math.max(2, scale * factor));
    draw();
    scroller.scrollLeft = middle * scale - half;
  };
  filter.addEventListener('change', focus);
  scroller.addEventListener('wheel', (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8);
  });

  const left = total - operations.length;
  document.body.append(
      html('h2', {}, 'History'),
      html(
          'div', {class: 'controls'}, html('label', {}, 'Key ', filter),
          button('Zoom in', () => zoom(1.5)),
          button('Zoom out', () => zoom(1 / 1.5)),
          button(blocked ? 'Go to the failure' : 'Go to the end', focus)),
      html('div', {class: 'frame'}, labels, scroller), tip,
      note(
          (blocked ?
               'Red cannot be placed, and amber is the rest of the witness. ' :
               '') +
          'Green dots are linearization points; a dashed operation is pending. ' +
          'Hover for the model\'s state.'),
      note(
          left === 0 ? '' :
                       `Shown: the ${
                           operations.length.toLocaleString(
                               'en')} operations nearest to ` +
                  `the ${blocked ? 'failure' : 'end'}. Left out: the other ` +
                  `${
                           left.toLocaleString(
                               'en')}, which are in the history file.`));
  focus();
}
