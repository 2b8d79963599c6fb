// The page of a mutation.

/**
 * @typedef {object} MutatedLine
 * @property {string} site
 * @property {string} function
 * @property {string} source
 * @property {{change: string, verdict: string, fate: string, summary:
 *     string}[]} mutants
 */

/**
 * @typedef {object} MutationReport
 * @property {string} title
 * @property {string} verdict
 * @property {string} counts
 * @property {string[]} notes
 * @property {MutatedLine[]} lines
 */

/**
 * @param {MutatedLine} line
 * @return {HTMLElement}
 */
function showMutants(line) {
  const rows = line.mutants.map(
      ({change, verdict, fate, summary}) => html(
          'tr', {class: verdict, title: summary}, html('td', {}, change),
          html('td', {}, fate)));
  const survives = line.mutants.some(({verdict}) => verdict === 'pass');
  return html(
      'section', {class: survives ? 'line has-survivor' : 'line'},
      html('b', {}, line.site), line.function ? ` in ${line.function}` : '',
      line.source ? html('pre', {}, line.source) : '',
      html('table', {}, ...rows));
}

{
  const report = /** @type {MutationReport} */ (pageData());
  showHeading('mutate', report.verdict, report.title, report.counts);
  // After Back, a browser would put back the tick but not the filter.
  const filter = html('input', {type: 'checkbox', autocomplete: 'off'});
  filter.onchange = () =>
      document.body.classList.toggle('only-survivors', filter.checked);
  document.body.append(
      ...report.notes.map(note),
      html(
          'p', {class: 'controls'},
          html('label', {}, filter, ' Only the survivors')),
      ...report.lines.map(showMutants));
}
