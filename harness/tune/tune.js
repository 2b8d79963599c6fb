// The page of a tuning run.

/**
 * @typedef {{name: string, summary: string[], values: number[], trials:
 * number}} Series
 */

/**
 * @typedef {object} TuneReport
 * @property {string} title
 * @property {string} verdict
 * @property {string} conclusion
 * @property {boolean} coverage
 * @property {string[]} columns Of each series' summary.
 * @property {Series[]} series
 * @property {string[][]} targets With their heading first, as `sites` too.
 * @property {string[][]} sites
 */

const COLOURS =
    ['#1f77d0', '#d9730d', '#7d8590', '#1b9e5a', '#b5449b', '#c62828'];

/**
 * The share of trials at or below each value, on a logarithmic axis.
 * @param {Series[]} series
 * @param {string} xLabel
 * @return {SVGElement}
 */
function drawCurves(series, xLabel) {
  const [width, height, left, top] = [720, 280, 60, 14];
  const all = series.flatMap(({values}) => values);
  const low = Math.floor(Math.log10(all.reduce((a, b) => Math.min(a, b))));
  const high = Math.floor(Math.log10(all.reduce((a, b) => Math.max(a, b)))) + 1;
  /** @param {number} value */
  const x = (value) => left + width * (Math.log10(value) - low) / (high - low);
  /** @param {number} share */
  const y = (share) => top + height * (1 - share);
  const picture =
      svg('svg', {width: left + width + 300, height: top + height + 50});
  for (let power = low; power <= high; ++power) {
    const at = x(10 ** power);
    picture.append(
        svg('line', {class: 'grid', x1: at, x2: at, y1: y(0), y2: y(1)}),
        svg('text', {'x': at, 'y': y(0) + 18, 'text-anchor': 'middle'},
            String(Number(`1e${power}`))));
  }
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    picture.append(
        svg('line', {
          class: 'grid',
          x1: left,
          x2: left + width,
          y1: y(share),
          y2: y(share)
        }),
        svg('text', {'x': left - 8, 'y': y(share) + 4, 'text-anchor': 'end'},
            `${100 * share}%`));
  }
  series.forEach(({name, values, trials}, index) => {
    const stroke = COLOURS[index % COLOURS.length];
    const steps =
        [...values]
            .sort((a, b) => a - b)
            .map((value, i) => `H${x(value)} V${y((i + 1) / trials)}`);
    const legend = top + 10 + 20 * index;
    picture.append(
        svg('path', {
          class: 'curve',
          stroke,
          d: `M${left},${y(0)} ${steps.join(' ')} H${left + width}`
        }),
        svg('path',
            {class: 'curve', stroke, d: `M${left + width + 20},${legend} h24`}),
        svg('text', {x: left + width + 52, y: legend + 4}, name));
  });
  picture.append(svg(
      'text', {'x': left + width / 2, 'y': y(0) + 40, 'text-anchor': 'middle'},
      xLabel));
  return picture;
}

{
  const report = /** @type {TuneReport} */ (pageData());
  showHeading('tune', report.verdict, report.title, report.conclusion);
  document.body.append(
      html('h2', {}, report.coverage ? 'Coverage' : 'Time to failure'),
      note(
          report.coverage ?
              'The share of trials at or below each figure. Further right is better.' :
              'The share of trials that had failed by then. Further left is better.'));
  if (report.series.some(({values}) => values.length > 0)) {
    document.body.append(drawCurves(
        report.series,
        report.coverage ? 'pairs of sites per processor second' :
                          'processor seconds'));
  }
  document.body.append(
      table(report.columns, report.series.map(({summary}) => summary)));
  for (const [heading, rows] of /** @type {const} */ (
           [['Targets', report.targets], ['Sites', report.sites]])) {
    if (rows.length > 1)
      document.body.append(
          html('h2', {}, heading), table(rows[0], rows.slice(1)));
  }
}
