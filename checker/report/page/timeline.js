// The history's section of a report: its controls, its keys and its legend.

/**
 * @typedef {object} Timeline
 * @property {Operation[]} operations The verdict's own failure is first.
 * @property {number} total In the whole history.
 * @property {number} otherFailingKeys Those that the verdict does not name.
 * @property {number} undecidedKeys
 */

/** @param {number} number @param {string} noun @return {string} */
function count(number, noun) {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

/** @param {Operation[]} operations @return {HTMLSelectElement} */
function keyFilter(operations) {
  const statuses = new Map(operations.map((op) => [op.key, op.keyStatus]));
  const options =
      [...statuses.keys()].filter(Boolean).sort(compareNames).map((key) => {
        const status = statuses.get(key);
        return html(
            'option', {value: key}, status ? `${key} (${status})` : key);
      });
  // After Back, a browser would put back the choice but not what was drawn.
  return html(
      'select', {id: 'key', autocomplete: 'off'},
      html('option', {value: ''}, 'all'), ...options);
}

/**
 * Returns the bar nearest to `bar` in the lane above or below, or `bar`.
 * @param {Bar[]} bars @param {Bar} bar @param {number} direction
 * @return {Bar}
 */
function neighbourOf(bars, bar, direction) {
  const middle = (bar.from + bar.to) / 2;
  const gap = (/** @type {Bar} */ {from, to}) =>
      Math.max(0, from - middle, middle - to);
  return bars.filter(({lane}) => lane === bar.lane + direction)
             .sort((a, b) => gap(a) - gap(b))[0] ??
      bar;
}

/**
 * @param {Timeline} timeline
 * @param {Operation[]} others The blocked operations of the other keys.
 * @param {boolean} hasWitness
 * @param {(op: Operation) => void} goTo
 * @return {HTMLElement[]}
 */
function listOtherKeys(timeline, others, hasWitness, goTo) {
  const {otherFailingKeys, undecidedKeys} = timeline;
  const noun = hasWitness ? 'other key' : 'key';
  const parts = [];
  if (otherFailingKeys > 0) {
    const more = otherFailingKeys - others.length;
    parts.push(html(
        'p', {class: 'controls other-keys'},
        `There is no legal order for ${count(otherFailingKeys, noun)}` +
            (hasWitness ? ' either:' : ':'),
        ...others.map((op) => button(`key ${op.key}`, () => goTo(op))),
        more > 0 ? `${count(more, 'more key')} without a witness here` : ''));
  }
  if (undecidedKeys > 0) {
    parts.push(note(
        `This page reached its limit on ${count(undecidedKeys, noun)}, ` +
        'which may fail too.'));
  }
  return parts;
}

/** @param {Timeline} timeline @return {HTMLElement[]} */
function timelineNotes({operations, total}) {
  /** @type {[(op: Operation) => boolean, string][]} */
  const legend = [
    [(op) => op.role === 'blocked', 'Red cannot be placed.'],
    [(op) => op.role === 'witness', 'Amber is the rest of a witness.'],
    [(op) => op.rank !== undefined, 'Green dots are linearization points.'],
    [
      (op) => !op.role && isUnplaced(op),
      'Grey is not judged, since no legal order was found that reaches it.'
    ],
    [(op) => !op.end, 'A dashed operation did not return.'],
  ];
  const left = total - operations.length;
  return [
    note(legend.filter(([applies]) => operations.some(applies))
             .map(([, sentence]) => sentence)
             .join(' ')),
    note(
        'Click an operation for the model\'s state. With the timeline in ' +
        'focus, the arrow keys select one, Shift with ← or → pans, and + and ' +
        '− zoom.'),
    note(
        left === 0 ? '' :
                     `Shown: ${count(operations.length, 'operation')}. ` +
                `Left out: the other ${left.toLocaleString('en')}, which are ` +
                'in the history file.'),
  ];
}

/**
 * @param {Timeline} timeline
 * @param {string} verdict
 * @param {string} summary
 * @param {string[]} remarks Sentences for under the timeline.
 */
function showTimeline(timeline, verdict, summary, remarks) {
  const {operations} = timeline;
  const blocked = operations.filter((op) => op.role === 'blocked');
  const witnessed = verdict === 'non-linearizable' ? blocked[0] : undefined;
  // Any other failure is among the operations that it cut short, and best in a
  // thread that the summary names.
  const pending =
      ['non-linearizable', 'pass', 'inconclusive'].includes(verdict) ?
      [] :
      operations.filter((op) => !op.end);
  const named = new Set(summary.match(/\b(thread \d+|main)\b/g));
  /** @type {Operation | undefined} */
  const failure =
      witnessed ?? pending.find((op) => named.has(op.thread)) ?? pending[0];
  const filter = keyFilter(operations);
  const lanes = new Lanes(select);
  const details = html('p', {'id': 'selection', 'aria-live': 'polite'});
  const zoomIn = button('Zoom in', () => zoom(1.5));
  const zoomOut = button('Zoom out', () => zoom(1 / 1.5));

  /** @param {Bar} bar */
  function select(bar) {
    lanes.select(bar);
    const [text, thread, times, standing] = describeOperation(bar.op);
    details.textContent = `${text}  (${thread}; ${times})\n${standing}`;
  }

  /** @param {number} factor @param {number} [offset] */
  function zoom(factor, offset) {
    lanes.zoom(factor, offset);
    setEnabled(zoomIn, lanes.scale < MAX_SCALE);
    setEnabled(zoomOut, lanes.scale > MIN_SCALE);
  }

  /**
   * Shows a key's operations at `wanted`, or else at a failure or the end.
   * @param {string} key Empty for all.
   * @param {Operation} [wanted]
   */
  function showKey(key, wanted) {
    filter.value = key;
    lanes.show(operations.filter((op) => !key || op.key === key));
    const {bars} = lanes.layout;
    const goal =
        wanted ?? (key ? blocked.find((op) => op.key === key) : failure);
    const bar = bars.find(({op}) => op === goal) ??
        bars.reduce((last, next) => next.to >= last.to ? next : last);
    lanes.scrollToEndOf(bar);
    select(bar);
  }

  function goToFailure() {
    showKey(failure ? filter.value && failure.key : filter.value, failure);
  }

  /** @param {KeyboardEvent} event @param {Bar} bar The selected one. */
  function actionFor({key, shiftKey}, bar) {
    const {bars} = lanes.layout;
    const move = (/** @type {number} */ by) => shiftKey ?
        lanes.pan(by / 4) :
        select(bars[bars.indexOf(bar) + by] ?? bar);
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      'ArrowLeft': () => move(-1),
      'ArrowRight': () => move(1),
      'ArrowUp': () => select(neighbourOf(bars, bar, -1)),
      'ArrowDown': () => select(neighbourOf(bars, bar, 1)),
      'Home': () => select(bars[0]),
      'End': () => select(bars[bars.length - 1]),
      '+': () => zoom(1.5),
      '=': () => zoom(1.5),
      '-': () => zoom(1 / 1.5),
    };
    return actions[key];
  }

  filter.addEventListener('change', () => showKey(filter.value));
  fill(lanes.scroller, {'role': 'application', 'aria-label': 'Timeline'}, []);
  lanes.scroller.addEventListener('keydown', (event) => {
    const action = lanes.selected && actionFor(event, lanes.selected);
    if (!action || isBrowserShortcut(event)) return;
    event.preventDefault();
    action();
  });
  lanes.scroller.addEventListener('wheel', (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(
        event.deltaY < 0 ? 1.25 : 0.8,
        event.clientX - lanes.scroller.getBoundingClientRect().left);
  });

  document.body.append(html(
      'section', {id: 'history', class: pending.length > 0 ? 'cut-short' : ''},
      html(
          'div', {class: 'controls'}, html('h2', {}, 'History'),
          filter.length > 1 ? html('label', {}, 'Key ', filter) : '', zoomIn,
          zoomOut,
          button(failure ? 'Go to the failure' : 'Go to the end', goToFailure)),
      ...listOtherKeys(
          timeline,
          blocked.filter((op) => op !== witnessed)
              .sort((a, b) => compareNames(a.key, b.key)),
          !!witnessed, (op) => showKey(op.key, op)),
      html('div', {class: 'frame'}, lanes.names, lanes.scroller), details,
      lanes.tooltip.element, ...remarks.map(note), ...timelineNotes(timeline)));
  showKey(witnessed?.key ?? '');
}
