// The report of one history.

/**
 * @typedef {object} FailureReport
 * @property {string} title
 * @property {string} verdict
 * @property {string} summary
 * @property {string} start
 * @property {number} total
 * @property {Operation[]} operations
 * @property {string} advice
 * @property {string} stacks
 * @property {Frame[]} frames
 * @property {string} framesNote
 */

{
  const report = /** @type {FailureReport} */ (pageData());
  showHeading(report.verdict, report.verdict, report.title, report.summary);
  if (report.advice) document.body.append(html('pre', {}, report.advice));
  document.body.append(note(report.start));
  if (report.operations.length > 0)
    showTimeline(report.operations, report.total);
  if (report.frames.length > 0) {
    showSchedule(report.frames, report.framesNote);
  } else {
    document.body.append(note(report.framesNote));
  }
  if (report.stacks) {
    document.body.append(
        html('h2', {}, 'Threads'), html('pre', {}, report.stacks));
  }
}
