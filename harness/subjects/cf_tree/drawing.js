// The CF tree as it is after each step of a schedule.

/**
 * @typedef {object} TreeNode
 * @property {number} id 1 is the root, and 0 an empty child.
 * @property {string} name
 * @property {number} rank Its key's place among the keys.
 * @property {number} left
 * @property {number} right
 * @property {boolean} del
 * @property {boolean} rem
 * @property {?string} lock
 * @property {string[]} visitors
 */

/** @typedef {{x: number, y: number, connected: boolean}} Place */

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

const RADIUS = 19;
const COLUMN = 84;
const LEVEL = 84;
const LINE = 14;
// A tree that would have to shrink further scrolls, so that it can be read.
const SMALLEST_SCALE = 0.85;

/**
 * A node keeps its column throughout, and once disconnected its row too.
 * @param {TreeNode[][]} trees One for each frame.
 * @return {Map<number, Place>[]} For each frame.
 */
function placeNodes(trees) {
  const all = [...trees[trees.length - 1]].sort(
      (a, b) => a.rank - b.rank || b.id - a.id);
  /** @type {Map<number, number>} */
  const lastDepth = new Map();
  return trees.map((tree) => {
    const depths = new Map([[1, 0]]);
    // Depth first, so that a node with two parents hangs below the deeper.
    /** @param {number} id @param {number[]} path */
    const descend = (id, path) => {
      const node = tree.find((candidate) => candidate.id === id);
      if (!node || path.includes(id) || (depths.get(id) ?? -1) > path.length)
        return;
      depths.set(id, path.length);
      new Set([
        node.left, node.right
      ]).forEach((child) => descend(child, [...path, id]));
    };
    descend(1, []);
    depths.forEach((depth, id) => lastDepth.set(id, depth));
    return new Map(all.map(({id}, column) => [id, {
                             x: 90 + column * COLUMN,
                             y: 70 + (lastDepth.get(id) ?? 1) * LEVEL,
                             connected: depths.has(id),
                           }]));
  });
}

/**
 * A pointer leaves from the lower left or the lower right of its node.
 * @param {Place} from
 * @param {Place} to
 * @param {number} side -1 or 1.
 * @return {number[][]} The start, the control point and the end of a curve.
 */
function edgeCurve(from, to, side) {
  const start = [from.x + side * RADIUS * 0.7, from.y + RADIUS * 0.7];
  const straight = to.y > from.y && Math.sign(to.x - from.x) === side;
  const bend = straight ?
      start :
      [from.x + side * 48, from.y + (to.y > from.y ? 56 : 44)];
  const distance = Math.hypot(to.x - bend[0], to.y - bend[1]) || 1;
  const stop = (RADIUS + 4) / distance;
  const end = [to.x + (bend[0] - to.x) * stop, to.y + (bend[1] - to.y) * stop];
  return [start, bend, end];
}

/** @param {number[][]} curve @return {Box[]} Dots that cover it. */
function dotsAlong([start, bend, end]) {
  const dots = 40;
  return Array.from({length: dots + 1}, (_, i) => {
    const t = i / dots;
    const [x, y] = [0, 1].map(
        (axis) => (1 - t) ** 2 * start[axis] + 2 * t * (1 - t) * bend[axis] +
            t ** 2 * end[axis]);
    return {x: x - 2, y: y - 2, width: 4, height: 4};
  });
}

/** @param {Box} box @param {Box[]} others @return {number} */
function countOverlaps({x, y, width, height}, others) {
  return others
      .filter(
          (other) => x < other.x + other.width && other.x < x + width &&
              y < other.y + other.height && other.y < y + height)
      .length;
}

/**
 * Returns the boxes beside a node that its lines of text could go in: right,
 * left, below and above.
 * @param {string[]} lines @param {Place} place
 * @return {Box[]}
 */
function boxesAround(lines, {x, y}) {
  const width = CHARACTER_WIDTH * Math.max(...lines.map(({length}) => length));
  const height = LINE * lines.length;
  const gap = RADIUS + 5;
  return [
    [x + gap, y - height / 2],
    [x - gap - width, y - height / 2],
    [x - width / 2, y + gap],
    [x - width / 2, y - gap - height],
  ].map(([left, top]) => ({x: left, y: top, width, height}));
}

/**
 * @param {string[]} lines @param {Box} box @param {string} kind
 * @return {SVGElement[]}
 */
function drawLines(lines, {x, y, width}, kind) {
  return lines.map(
      (text, i) =>
          svg('text', {
            'class': kind,
            'x': x + width / 2,
            'y': y + LINE * (i + 1) - 3,
            'text-anchor': 'middle'
          },
              text));
}

/**
 * Visitors go above their node. Its flags and its lock go on whichever side is
 * clear of nodes and labels, and crosses the fewest edges.
 * @param {[TreeNode, Place][]} nodes
 * @param {Box[]} edgeDots
 * @return {SVGElement[]}
 */
function drawNodes(nodes, edgeDots) {
  /** @type {Box[]} */
  const taken = [];
  const groups = nodes.map(([node, place]) => {
    const {x, y} = place;
    const states =
        [node.del && 'deleted', node.rem && 'removed', node.lock && 'locked'];
    const group =
        svg('g', {class: ['node', ...states.filter(Boolean)].join(' ')},
            svg('circle', {cx: x, cy: y, r: RADIUS}),
            svg('text', {class: 'name', x, y: y + 5, 'text-anchor': 'middle'},
                node.id === 1 ? '∞' : node.name));
    const size = 2 * RADIUS + 4;
    taken.push({x: x - size / 2, y: y - size / 2, width: size, height: size});
    const visitors = node.visitors.map((thread) => `▼ ${thread}`);
    if (visitors.length > 0) {
      const above = boxesAround(visitors, place)[3];
      taken.push(above);
      group.append(...drawLines(visitors, above, 'visitor'));
    }
    return group;
  });
  const cost = (/** @type {Box} */ box) =>
      1000 * countOverlaps(box, taken) + countOverlaps(box, edgeDots);
  nodes.forEach(([node, place], index) => {
    const flags = `${node.del ? 'del' : ''} ${node.rem ? 'rem' : ''}`.trim();
    const lines =
        [flags, node.lock ? 'lock:' : '', node.lock ?? ''].filter(Boolean);
    if (lines.length === 0) return;
    const [box] = boxesAround(lines, place).sort((a, b) => cost(a) - cost(b));
    taken.push(box);
    groups[index].append(...drawLines(lines, box, 'faint'));
  });
  return groups;
}

/**
 * @param {TreeNode[]} tree
 * @param {TreeNode[]} before
 * @param {Map<number, Place>} places
 * @return {SVGElement[]}
 */
function drawTree(tree, before, places) {
  const edges = [];
  const edgeDots = [];
  /** @type {[TreeNode, Place][]} */
  const nodes = [];
  for (const node of tree) {
    const from = places.get(node.id);
    if (!from) continue;
    nodes.push([node, from]);
    const old = before.find(({id}) => id === node.id);
    for (const side of /** @type {const} */ (['left', 'right'])) {
      const to = places.get(node[side]);
      if (!to || node[side] === node.id) continue;
      const changed = old?.[side] !== node[side];
      const curve = edgeCurve(from, to, side === 'left' ? -1 : 1);
      edgeDots.push(...dotsAlong(curve));
      edges.push(svg('path', {
        'class':
            `edge ${from.connected ? '' : 'back'} ${changed ? 'changed' : ''}`,
        'd': `M${curve[0]} Q${curve[1]} ${curve[2]}`,
        'marker-end': 'url(#arrow)',
      }));
    }
  }
  const arrow =
      svg('marker', {
        id: 'arrow',
        markerUnits: 'userSpaceOnUse',
        markerWidth: 10,
        markerHeight: 10,
        refX: 8,
        refY: 5,
        orient: 'auto'
      },
          svg('path', {class: 'arrow', d: 'M0,0 L10,5 L0,10 z'}));
  return [arrow, ...edges, ...drawNodes(nodes, edgeDots)];
}

drawings.make = (pictures) => {
  const trees = /** @type {TreeNode[][]} */ (pictures);
  const places = placeNodes(trees);
  const all = places.flatMap((map) => [...map.values()]);
  const width = Math.max(...all.map(({x}) => x + 90));
  const height = Math.max(...all.map(({y}) => y + 70));
  const picture = svg('svg', {viewBox: `0 0 ${width} ${height}`});
  picture.style.minWidth = `${width * SMALLEST_SCALE}px`;
  picture.style.maxWidth = `${width}px`;
  return {
    element: html('div', {class: 'tree'}, picture),
    show: (index) => picture.replaceChildren(...drawTree(
        trees[index], trees[Math.max(0, index - 1)], places[index])),
    legend:
        'A thick ring is locked, grey is del, a dashed ring is rem, and ▼ is ' +
        'where a worker stands. Dashed arrows leave a disconnected node; ' +
        'amber just changed. Sys is the background thread.',
  };
};
