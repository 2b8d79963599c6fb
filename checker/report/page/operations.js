// The operations of a history: where each is drawn, and what is said of it. The
// axis is the order of events and not their distance, so that short and long
// operations both stay readable.

/**
 * @typedef {object} Operation
 * @property {string} place Its line in the history file, if there is one.
 * @property {string} thread
 * @property {string} key
 * @property {string} text
 * @property {string} call
 * @property {string} [end] Absent if it is pending.
 * @property {number} [rank] Its place in a legal order of its key.
 * @property {string} [state] The model's, after it.
 * @property {'witness'|'blocked'} [role]
 * @property {string} [why] Says why a blocked operation cannot be placed.
 * @property {'fails'|'undecided'} [keyStatus] Absent if its key is legal.
 */

/** @typedef {{op: Operation, from: number, to: number, lane: number}} Bar */

/**
 * @typedef {object} Layout
 * @property {Bar[]} bars In the order of their calls.
 * @property {string[]} lanes The thread of each.
 * @property {number} length
 */

/** @param {string} a @param {string} b @return {number} */
function compareNames(a, b) {
  return +(a === 'main') - +(b === 'main') ||
      a.localeCompare(b, 'en', {numeric: true});
}

/** @param {Operation[]} operations @return {Layout} */
function layOut(operations) {
  const bars = operations.map((op) => ({op, from: 0, to: 0, lane: 0}));
  const events = bars.flatMap((bar) => {
    const call = {bar, time: BigInt(bar.op.call), returns: false};
    if (bar.op.end === undefined) return [call];
    return [call, {bar, time: BigInt(bar.op.end), returns: true}];
  });
  // Intervals are closed, so at equal times the calls come first.
  events.sort((a, b) => Number(a.time - b.time) || +a.returns - +b.returns);
  let x = 0;
  for (const {bar, returns} of events) {
    x = Math.max(x + 0.12, returns ? bar.from + 1 : 0);
    bar[returns ? 'to' : 'from'] = x;
  }
  const length = x + 1.25;

  /** @type {string[]} */
  const lanes = [];
  bars.sort(
      (a, b) => compareNames(a.op.thread, b.op.thread) || a.from - b.from);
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
  return {bars: bars.sort((a, b) => a.from - b.from), lanes, length};
}

/**
 * Returns whether nothing shows the operation to be legal.
 * @param {Operation} op
 * @return {boolean}
 */
function isUnplaced(op) {
  return op.keyStatus !== undefined && op.rank === undefined;
}

/** @param {Operation} op @return {string} */
function describeStanding(op) {
  if (op.why !== undefined) return op.why;
  if (op.state !== undefined) {
    return `${op.end ? '' : 'if it took effect, '}state after it: ${op.state}`;
  }
  if (op.keyStatus === 'fails')
    return 'not judged: every order fails before this operation has a place';
  if (op.keyStatus === 'undecided')
    return 'not judged: the search for an order reached this page\'s limit';
  return 'it needs no place in the legal order';
}

/** @param {Operation} op @return {string[]} */
function describeOperation(op) {
  return [
    op.text,
    op.thread + (op.place ? `, history line ${op.place}` : ''),
    `called at ${op.call}, ` +
        (op.end ? `returned at ${op.end}` : 'did not return'),
    describeStanding(op),
  ];
}
