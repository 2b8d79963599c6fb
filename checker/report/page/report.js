// The report of one history.

/**
 * @typedef {object} Schedule
 * @property {string} origin Empty if this execution gave the history.
 * @property {string} advice
 * @property {string} stacks
 * @property {Frame[]} frames Empty if they are too many.
 * @property {string} table Stands in for too many frames.
 */

/**
 * @typedef {object} FailureReport
 * @property {string} title
 * @property {string} verdict
 * @property {string} summary
 * @property {string[]} hints
 * @property {string[]} notes How this failure stands to others.
 * @property {string} start
 * @property {?number} mainThread
 * @property {Timeline} timeline
 * @property {string} stacks Those of real threads.
 * @property {?Schedule} schedule
 */

/** @param {string} heading @param {string} text */
function showText(heading, text) {
  if (text)
    document.body.append(html('h2', {}, heading), html('pre', {}, text));
}

/** @param {string} advice @return {HTMLElement[]} */
function adviceBox(advice) {
  return advice ? [html('pre', {class: 'advice'}, advice)] : [];
}

/** @param {FailureReport} report */
function showHistory({timeline, verdict, summary, mainThread}) {
  const hasMain = timeline.operations.some(({thread}) => thread === 'main');
  const aboutMain = 'The main thread does the set-up and the final reads. ' +
      `Its number in the history file is ${mainThread}.`;
  if (timeline.operations.length > 0)
    showTimeline(timeline, verdict, summary, hasMain ? [aboutMain] : []);
}

/** @param {Schedule} schedule @param {string} verdict */
function showExecution({origin, advice, frames, table}, verdict) {
  // The fix of a schedule that a search found is a fix of that schedule only.
  const preface = origin ? [note(origin), ...adviceBox(advice)] : [];
  if (frames.length > 0) {
    showSchedule(frames, preface, verdict === 'hang');
  } else if (table) {
    document.body.append(
        html('h2', {}, 'Schedule'), ...preface,
        note('The schedule is too long to step through on this page.'),
        html('pre', {}, table));
  } else {
    document.body.append(...preface);
  }
}

{
  const report = /** @type {FailureReport} */ (pageData());
  const {schedule} = report;
  showHeading(report.verdict, report.verdict, report.title, report.summary);
  document.body.append(
      note(report.start), ...report.notes.map((text) => html('p', {}, text)),
      ...report.hints.map((hint) => html('p', {}, `Hint: ${hint}.`)),
      ...adviceBox(schedule && !schedule.origin ? schedule.advice : ''));
  // The lines of the user's own code are what a reader wants first.
  const scheduleFirst = schedule?.frames.some(({site}) => site);
  if (!scheduleFirst) showHistory(report);
  if (schedule) showExecution(schedule, report.verdict);
  if (scheduleFirst) showHistory(report);
  showText('Where the real threads were', report.stacks);
  showText('Where the schedule\'s threads were', schedule?.stacks ?? '');
}
