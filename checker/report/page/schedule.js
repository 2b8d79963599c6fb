// A schedule to step through, beside a drawing of the state if there is one.

/**
 * @typedef {object} Frame
 * @property {number} step
 * @property {string} thread
 * @property {string} text
 * @property {unknown} picture
 * @property {string} [site]
 * @property {Source | null} [source] Only in the first frame at its site.
 */

/** @typedef {{first: number, line: number, lines: string[]}} Source */

/**
 * @typedef {object} Drawing
 * @property {Element} element
 * @property {(index: number) => void} show Draws the state at that frame.
 * @property {string} legend
 */

/**
 * A target that can draw its structure sets this, in a script of its own.
 * @type {{make?: (frames: Frame[]) => Drawing}}
 */
const drawings = {};

/**
 * The lines around a frame's site.
 * @param {Frame[]} frames @param {number} index
 * @return {Element[]}
 */
function sourceOf(frames, index) {
  const {site} = frames[index];
  if (!site) return [];
  const source = frames.find((frame) => frame.site === site)?.source;
  const lines = source?.lines.map((text, i) => {
    const number = source.first + i;
    return html(
        'div', number === source.line ? {class: 'current'} : {},
        `${String(number).padStart(5)}  ${text}`);
  });
  return [
    html('b', {}, site),
    ...lines ??
        [html('div', {}, 'Its file was not there when this page was made.')]
  ];
}

/** @param {Frame[]} frames @param {string} about */
function showSchedule(frames, about) {
  const order = (/** @type {string} */ name) =>
      name === 'main' ? 2 : +!/^(thread|spawned) /.test(name);
  const threads =
      [...new Set(frames.slice(1).map((frame) => frame.thread))].sort(
          (a, b) => order(a) - order(b) || a.localeCompare(b));
  const steps = table(
      ['step', ...threads],
      frames.map(
          (frame, index) =>
              [index === 0 ? 'start' : String(frame.step || ''),
               ...threads.map(
                   (thread) => thread === frame.thread ? frame.text : ''),
  ]));
  const rows = [...steps.tBodies[0].rows];
  const scroller = html('div', {class: 'scroll steps'}, steps);
  const drawing =
      frames[0].picture === null ? undefined : drawings.make?.(frames);
  const status = html('span', {'id': 'position', 'aria-live': 'polite'});
  const source = html('pre', {class: 'source'});
  let current = 0;

  /** @param {number} index */
  function go(index) {
    current = Math.min(frames.length - 1, Math.max(0, index));
    const {step, thread, text} = frames[current];
    rows.forEach(
        (row, i) => row.className = i === current ? 'current' :
            i > current                           ? 'later' :
                                                    '');
    scroller.scrollTop = rows[current].offsetTop - scroller.clientHeight / 2;
    status.textContent = current === 0 ?
        text :
        `${step ? `Step ${step}, ` : ''}${thread}: ${text}`;
    source.replaceChildren(...sourceOf(frames, current));
    drawing?.show(current);
  }

  rows.forEach((row, index) => row.addEventListener('click', () => go(index)));
  document.addEventListener('keydown', (event) => {
    /** @type {Record<string, number>} */
    const moves = {
      ArrowLeft: current - 1,
      ArrowRight: current + 1,
      Home: 0,
      End: Infinity
    };
    if (!(event.key in moves) || event.altKey ||
        event.target instanceof HTMLSelectElement)
      return;
    event.preventDefault();
    go(moves[event.key]);
  });

  document.body.append(
      html('h2', {}, 'Schedule'), note(about),
      html(
          'div', {class: 'controls'}, button('← Back', () => go(current - 1)),
          button('Step →', () => go(current + 1)), status),
      html('div', {class: 'frame'}, scroller, drawing?.element ?? ''),
      frames.some((frame) => frame.site) ? source : '',
      note(`Step with ← and →, Home and End. ${drawing?.legend ?? ''}`));
  go(0);
}
