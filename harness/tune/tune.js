// The page of a tuning run.

/** @typedef {{value: number, low: number, high: number}} Estimate */

/**
 * @typedef {object} Series
 * @property {string} name
 * @property {string[]} summary
 * @property {number[]} values
 * @property {number} trials
 * @property {{value: number, low: number, high: ?number}} [gain] How many times
 *     better the first profile is than this one, trial by trial.
 */

/**
 * @typedef {object} TuneReport
 * @property {string} title
 * @property {string} verdict
 * @property {boolean} coverage
 * @property {string[]} columns Of each series' summary.
 * @property {Series[]} series
 * @property {string[][]} targets With their heading first, as `sites` too.
 * @property {string[][]} sites
 */

// The built-in default wins unless another profile is better beyond the noise.
const DEFAULT_PROFILE = 'adaptive';

/** @type {Record<string, string | undefined>} */
const MEANINGS = {
  'profile': 'The yield profile, which says where and how often threads pause.',
  'trials failed':
      'How many trials found a failure before their limit. A trial is one run.',
  'seconds to failure': 'Processor seconds until a trial failed, with a miss ' +
      'counted at the limit: the geometric mean, and its 95% interval. Lower ' +
      'is better.',
  'pairs per second': 'Distinct pairs of a paused site and another thread\'s ' +
      'site on the same data, per processor second: the geometric mean, and ' +
      'its 95% interval. Higher is better.',
  'failures per second': 'All failures divided by all processor seconds, and ' +
      'the 95% interval.',
  'target': 'The structure that was run.',
  'scenario': 'The workload that it ran.',
  'site': 'A place in the code where a thread can be paused.',
  'reached': 'How often a thread came to the site, in a first run under the ' +
      'scenario\'s own profile.',
  'injected': 'How often a thread was paused there in that run.',
  'contested': 'The pauses in which another thread came to the same data and ' +
      'one of the two wrote, and their share of all pauses there.',
};

/**
 * Returns a profile's mean as a score, for which higher is better.
 * @param {TuneReport} report @param {Series} series
 * @return {Estimate}
 */
function scoreOf({columns, coverage}, {summary}) {
  const cell = summary[columns.indexOf(
      coverage ? 'pairs per second' : 'seconds to failure')];
  const [value, low, high] =
      cell.split(/ \(| to |\)/)
          .map((figure) => figure === 'inf' ? Infinity : Number(figure));
  return coverage ? {value, low, high} : inverseOf({value, low, high});
}

/** @param {Estimate} estimate @return {Estimate} */
function inverseOf({value, low, high}) {
  return {value: 1 / value, low: 1 / high, high: 1 / low};
}

/** @param {TuneReport} report @param {Series} series @return {boolean} */
function coversNothing({coverage}, {values}) {
  return coverage && values.length === 0;
}

/**
 * Returns how many times better `a` is than `b`. With no gain in the data, the
 * two means count as independent, and their margins add as logarithms do.
 * @param {TuneReport} report @param {Series} a @param {Series} b
 * @return {Estimate}
 */
function advantage(report, a, b) {
  if (coversNothing(report, a)) return {value: 0, low: 0, high: 0};
  if (coversNothing(report, b)) return inverseOf(advantage(report, b, a));
  const [first] = report.series;
  if (a === first && b.gain) return {...b.gain, high: b.gain.high ?? Infinity};
  if (b === first && a.gain) return inverseOf(advantage(report, b, a));
  const scores = [a, b].map((series) => scoreOf(report, series));
  const margin = Math.exp(
      Math.hypot(...scores.map(({low, high}) => Math.log(high / low) / 2)));
  const value = scores[0].value / scores[1].value;
  return {value, low: value / margin, high: value * margin};
}

/**
 * @param {TuneReport} report
 * @return {Series | undefined} Nothing if no trial tells the profiles apart.
 */
function winnerOf(report) {
  if (report.series.every(({values}) => values.length === 0)) return undefined;
  const usual = report.series.find(({name}) => name === DEFAULT_PROFILE);
  const ranked =
      report.series
          .filter((one) => !usual || advantage(report, one, usual).low > 1)
          .sort((a, b) => scoreOf(report, b).value - scoreOf(report, a).value);
  return ranked[0] ?? usual;
}

/** @param {TuneReport} report @param {Series} [winner] @return {string} */
function headline(report, winner) {
  if (!winner) {
    return `There is no winner, since no trial ${
        report.coverage ? 'covered a pair of sites' : 'failed'}.`;
  }
  const others = report.series.filter((one) => one !== winner);
  const close =
      others.filter((one) => !(advantage(report, winner, one).low > 1))
          .map(({name}) => name);
  if (others.length === 0) return `Only ${winner.name} was measured.`;
  if (close.length === 0)
    return `The winner is ${winner.name}, by more than the noise.`;
  if (winner.name === DEFAULT_PROFILE) {
    return `The winner is ${winner.name}, the built-in default, since no ` +
        'other profile is better by more than the noise.';
  }
  return `The winner is ${winner.name}, but it does not beat ` +
      `${close.join(' or ')} by more than the noise.`;
}

/**
 * Says how `other` did against the winner, with a factor of at least 1.
 * @param {TuneReport} report @param {Series} winner @param {Series} other
 * @return {string}
 */
function comparison(report, winner, other) {
  if (coversNothing(report, other))
    return `${other.name} loses: it covers no pair of sites.`;
  const lead = advantage(report, winner, other);
  const behind = lead.value >= 1;
  const {value, low, high} = behind ? lead : inverseOf(lead);
  const figure = (/** @type {number} */ number) =>
      Number(number.toPrecision(3));
  const [worse, better] = behind ? [other, winner] : [winner, other];
  const fact = report.coverage ?
      `${better.name} covers ${figure(value)} times as many pairs a second as ${
          worse.name}` :
      `${worse.name} takes ${figure(value)} times as long as ${
          better.name} to find a failure`;
  const interval = Number.isFinite(high) ?
      `95% interval: ${figure(low)} to ${figure(high)}` :
      'too few trials for an interval';
  const outcome = lead.low > 1 ? 'loses' :
      lead.high < 1            ? 'does better' :
                                 'is within the noise';
  const missed =
      [winner, other].some(({values, trials}) => values.length < trials);
  const misses = missed ? ', with a miss counted at the limit' : '';
  return `${other.name} ${outcome}: ${fact}${misses} (${interval}).`;
}

/**
 * Shows a table, and says what each of its columns holds.
 * @param {string} heading
 * @param {string[][]} rows With their headings first.
 * @param {string} ofProfile The meaning of a column that a profile names.
 * @return {HTMLTableElement}
 */
function showTable(heading, [columns, ...rows], ofProfile = '') {
  const element = table(columns, rows);
  const meanings = columns.flatMap(
      (name) =>
          [html('dt', {}, name), html('dd', {}, MEANINGS[name] ?? ofProfile)]);
  document.body.append(
      html('h2', {}, heading), html('dl', {class: 'columns note'}, ...meanings),
      html('div', {class: 'wide'}, element));
  return element;
}

/**
 * The share of trials at or below each value, on a logarithmic axis.
 * @param {Series[]} series
 * @param {string} xLabel
 * @return {SVGElement}
 */
function drawCurves(series, xLabel) {
  const [width, height, left, top] =
      [Math.min(720, Math.max(240, innerWidth - 150)), 280, 60, 14];
  const all = series.flatMap(({values}) => values);
  const low = Math.floor(Math.log10(all.reduce((a, b) => Math.min(a, b))));
  const high = Math.floor(Math.log10(all.reduce((a, b) => Math.max(a, b)))) + 1;
  /** @param {number} value */
  const x = (value) => left + width * (Math.log10(value) - low) / (high - low);
  /** @param {number} share */
  const y = (share) => top + height * (1 - share);
  const picture = svg('svg', {
    width: left + width + 30,
    height: top + height + 56 + 20 * series.length
  });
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
    const stroke = colourOf(index);
    const steps =
        [...values]
            .sort((a, b) => a - b)
            .map((value, i) => `H${x(value)} V${y((i + 1) / trials)}`);
    const legend = y(0) + 60 + 20 * index;
    picture.append(
        svg('path', {
          class: 'curve',
          stroke,
          d: `M${left},${y(0)} ${steps.join(' ')} H${left + width}`
        }),
        svg('path', {class: 'curve', stroke, d: `M${left},${legend} h24`}),
        svg('text', {x: left + 32, y: legend + 4}, name));
  });
  picture.append(svg(
      'text', {'x': left + width / 2, 'y': y(0) + 40, 'text-anchor': 'middle'},
      xLabel));
  return picture;
}

{
  const report = /** @type {TuneReport} */ (pageData());
  const winner = winnerOf(report);
  showHeading('tune', report.verdict, report.title, headline(report, winner));
  if (winner) {
    const others = report.series.filter((one) => one !== winner);
    document.body.append(html(
        'ul', {},
        ...others.map(
            (one) => html('li', {}, comparison(report, winner, one)))));
  }
  const profiles = showTable(
      'Profiles',
      [report.columns, ...report.series.map(({summary}) => summary)]);
  if (winner)
    profiles.tBodies[0].rows[report.series.indexOf(winner)].className =
        'winner';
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
  if (report.targets.length > 1) {
    showTable(
        'Targets', report.targets,
        `This profile's mean ${
            report.coverage ? 'pairs per second' : 'seconds to failure'}, ` +
            'and then how many of its trials failed.');
  }
  if (report.sites.length > 1)
    showTable('Sites', report.sites, 'How this profile pauses at the site.');
}
