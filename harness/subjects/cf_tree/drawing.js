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

const RADIUS = 19;
const COLUMN = 105;
const LEVEL = 88;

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
                             x: 80 + column * COLUMN,
                             y: 50 + (lastDepth.get(id) ?? 1) * LEVEL,
                             connected: depths.has(id),
                           }]));
  });
}

/**
 * A pointer leaves from the lower left or the lower right of its node.
 * @param {Place} from
 * @param {Place} to
 * @param {number} side -1 or 1.
 * @return {string}
 */
function edgePath(from, to, side) {
  const start = [from.x + side * RADIUS * 0.7, from.y + RADIUS * 0.7];
  const straight = to.y > from.y && Math.sign(to.x - from.x) === side;
  const bend = straight ?
      start :
      [from.x + side * 48, from.y + (to.y > from.y ? 56 : 44)];
  const distance = Math.hypot(to.x - bend[0], to.y - bend[1]) || 1;
  const stop = (RADIUS + 4) / distance;
  const end = [to.x + (bend[0] - to.x) * stop, to.y + (bend[1] - to.y) * stop];
  return `M${start} Q${bend} ${end}`;
}

/** @param {TreeNode} node @param {Place} place @return {SVGElement} */
function drawNode(node, {x, y}) {
  const flags = [node.del ? 'del' : '', node.rem ? 'rem' : ''].join(' ').trim();
  const notes = [flags, node.lock ? `lock: ${node.lock}` : ''].filter(Boolean);
  const states =
      [node.del && 'deleted', node.rem && 'removed', node.lock && 'locked'];
  return svg(
      'g', {class: ['node', ...states.filter(Boolean)].join(' ')},
      svg('circle', {cx: x, cy: y, r: RADIUS}),
      svg('text', {class: 'name', x, y: y + 5, 'text-anchor': 'middle'},
          node.id === 1 ? '∞' : node.name),
      ...notes.map(
          (text, i) => svg(
              'text', {class: 'faint', x: x + RADIUS + 6, y: y - 6 + 13 * i},
              text)),
      ...node.visitors.map(
          (thread, i) =>
              svg('text', {
                class: 'visitor',
                x,
                y: y - RADIUS - 7 - 13 * i,
                'text-anchor': 'middle'
              },
                  `▼ ${thread}`)));
}

/**
 * @param {TreeNode[]} tree
 * @param {TreeNode[]} before
 * @param {Map<number, Place>} places
 * @return {SVGElement[]}
 */
function drawTree(tree, before, places) {
  const edges = [];
  const nodes = [];
  for (const node of tree) {
    const from = places.get(node.id);
    if (!from) continue;
    nodes.push(drawNode(node, from));
    const old = before.find(({id}) => id === node.id);
    for (const side of /** @type {const} */ (['left', 'right'])) {
      const to = places.get(node[side]);
      if (!to || node[side] === node.id) continue;
      const changed = old?.[side] !== node[side];
      edges.push(svg('path', {
        'class':
            `edge ${from.connected ? '' : 'back'} ${changed ? 'changed' : ''}`,
        'd': edgePath(from, to, side === 'left' ? -1 : 1),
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
  return [arrow, ...edges, ...nodes];
}

drawings.make = (frames) => {
  const trees = frames.map(({picture}) => /** @type {TreeNode[]} */ (picture));
  const places = placeNodes(trees);
  const all = places.flatMap((map) => [...map.values()]);
  const width = Math.max(420, ...all.map(({x}) => x + 130));
  const height = Math.max(330, ...all.map(({y}) => y + 60));
  const picture = svg('svg', {viewBox: `0 0 ${width} ${height}`});
  return {
    element: html('div', {class: 'tree'}, picture),
    show: (index) => picture.replaceChildren(...drawTree(
        trees[index], trees[Math.max(0, index - 1)], places[index])),
    legend:
        'A thick ring is locked, grey is del, a dashed ring is rem, and ▼ is ' +
        'where a worker stands. Dashed arrows leave a disconnected node; ' +
        'amber just changed.',
  };
};
