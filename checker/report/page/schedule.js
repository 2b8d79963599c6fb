// A schedule to step through, beside its source or a drawing of the state.

/**
 * @typedef {object} Frame
 * @property {number} step 0 for a row that is not a step.
 * @property {string} thread
 * @property {string} text
 * @property {unknown} picture Null if it is the same as before.
 * @property {string} [site]
 * @property {Source | null} [source] Only in the first frame at its site.
 * @property {boolean} [blamed] The failure is at this row.
 * @property {Episode[]} [lead] Only in the first frame.
 */

/** @typedef {{first: number, line: number, lines: string[]}} Source */

/**
 * A stop or a stale read that explains the failure.
 * @typedef {{title: string, lines: {label: string, frame: number}[]}} Episode
 */

/**
 * @typedef {object} Drawing
 * @property {Element} element
 * @property {(index: number) => void} show Draws the state at that frame.
 * @property {string} legend
 */

/**
 * A target that can draw its structure sets this, in a script of its own. It is
 * given a picture for each frame.
 * @type {{make?: (pictures: unknown[]) => Drawing}}
 */
const drawings = {};

/** @param {Frame[]} frames @return {Drawing | undefined} */
function drawingOf(frames) {
  let last = frames[0].picture;
  if (last === null) return undefined;
  return drawings.make?.(frames.map(({picture}) => last = picture ?? last));
}

/**
 * The lines around a frame's site.
 * @param {Frame[]} frames @param {number} index
 * @return {Element[]}
 */
function sourceOf(frames, index) {
  const {site} = frames[index];
  if (!site) return [html('div', {class: 'note'}, 'This row has no source.')];
  const source = frames.find((frame) => frame.site === site)?.source;
  const lines = source?.lines.map((text, i) => {
    const number = source.first + i;
    return html(
        'div', number === source.line ? {class: 'current'} : {},
        `${String(number).padStart(4)}  ${text}`);
  });
  return [
    html('b', {}, site),
    ...lines ??
        [html('div', {}, 'Its file was not there when this page was made.')]
  ];
}

/**
 * A thread has a colour and not a column, so that any number fit a narrow page.
 * @param {Frame[]} frames
 * @return {HTMLTableElement}
 */
function stepTable(frames) {
  const threads =
      [...new Set(frames.map(({thread}) => thread))].filter(Boolean).sort(
          compareNames);
  const steps = table(
      ['step', 'thread', 'what it does'],
      frames.map(
          ({step, thread, text}, index) =>
              [index === 0 ? 'start' : String(step || ''), thread, text]));
  [...steps.tBodies[0].rows].forEach((row, index) => {
    const {thread, blamed} = frames[index];
    row.classList.toggle('blamed', !!blamed);
    row.classList.toggle('switch', thread !== frames[index - 1]?.thread);
    if (thread)
      row.cells[1].style.borderLeftColor = colourOf(threads.indexOf(thread));
  });
  return steps;
}

/**
 * @param {Episode} episode
 * @param {Frame[]} frames
 * @param {(index: number) => void} go
 * @return {HTMLElement}
 */
function showEpisode({title, lines}, frames, go) {
  const rows = lines.map(({label, frame}) => {
    const {step, thread, text} = frames[frame];
    const row = button('', () => go(frame));
    row.dataset.frame = String(frame);
    row.append(...[label, String(step || ''), thread, text.trim()].map(
        (cell) => html('span', {}, `${cell} `)));
    return row;
  });
  return html('div', {class: 'episode'}, html('b', {}, `${title}:`), ...rows);
}

/**
 * A drawing opens at its start. Source opens at the failure if that has a line,
 * in the loop of a hang, and else where the lead begins.
 * @param {Frame[]} frames
 * @param {boolean} hangs
 * @return {number}
 */
function openingFrame(frames, hangs) {
  const withSource = [...frames.keys()].filter((index) => frames[index].site);
  const told = hangs ? undefined : frames[0].lead?.[0]?.lines[0].frame;
  return withSource.filter((index) => frames[index].blamed).pop() ??
      withSource.find((index) => index === told) ?? withSource.pop() ?? 0;
}

/**
 * @param {Frame[]} frames
 * @param {HTMLElement[]} preface It goes under the heading.
 * @param {boolean} hangs
 */
function showSchedule(frames, preface, hangs) {
  const steps = stepTable(frames);
  const rows = [...steps.tBodies[0].rows];
  const scroller = html(
      'div', {'class': 'steps', 'tabindex': 0, 'aria-label': 'Steps'}, steps);
  const lead = html(
      'div', {class: 'lead'},
      ...(frames[0].lead ?? []).map((one) => showEpisode(one, frames, go)));
  const drawing = drawingOf(frames);
  const status = html('span', {'id': 'position', 'aria-live': 'polite'});
  const source = html('pre', {class: 'source'});
  const back = button('← Back', () => go(current - 1));
  const forward = button('Step →', () => go(current + 1));
  let current = 0;

  /** @param {number} index */
  function go(index) {
    current = Math.min(frames.length - 1, Math.max(0, index));
    const {step, thread, text} = frames[current];
    rows.forEach((row, i) => {
      row.classList.toggle('current', i === current);
      row.classList.toggle('later', i > current);
    });
    for (const line of lead.querySelectorAll('button'))
      line.classList.toggle('current', line.dataset.frame === String(current));
    scroller.scrollTop = rows[current].offsetTop - scroller.clientHeight / 2;
    status.textContent =
        thread ? `${step ? `Step ${step}, ` : ''}${thread}: ${text}` : text;
    setEnabled(back, current > 0);
    setEnabled(forward, current < frames.length - 1);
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
      End: Infinity,
      ...event.target === scroller &&
          {ArrowUp: current - 1, ArrowDown: current + 1},
    };
    // Shift leaves the key to the browser, which pans a wide drawing with it.
    if (!(event.key in moves) || event.defaultPrevented || event.shiftKey ||
        isBrowserShortcut(event) || event.target instanceof HTMLSelectElement)
      return;
    event.preventDefault();
    go(moves[event.key]);
  });

  const side = html(
      'div', {class: 'side'}, frames.some(({site}) => site) ? source : '',
      drawing?.element ?? '');
  document.body.append(html(
      'section', {id: 'schedule'},
      html(
          'div', {class: 'controls'}, html('h2', {}, 'Schedule'), back, forward,
          status),
      ...preface,
      html(
          'div', {class: side.children.length > 0 ? 'panes' : 'panes single'},
          lead, side, scroller),
      note(
          'Step with ← and →, Home and End. ' +
          (frames.some(({blamed}) => blamed) ?
               'The failure is at the rows in red. ' :
               '') +
          (drawing?.legend ?? ''))));
  go(openingFrame(frames, hangs));
}
