// A tooltip that stays inside the window, and goes when what it describes
// moves.

class Tooltip {
  constructor() {
    this.element = html('div', {class: 'tip', role: 'tooltip', hidden: ''});
    // A scroll does not bubble, so these listeners capture.
    for (const type of ['scroll', 'keydown', 'blur', 'resize', 'pagehide'])
      addEventListener(type, () => this.hide(), {capture: true});
  }

  /** @param {string} text @param {MouseEvent} pointer */
  show(text, {clientX, clientY}) {
    const margin = 8;
    const tip = this.element;
    tip.textContent = text;
    tip.hidden = false;
    const {clientWidth, clientHeight} = document.documentElement;
    const left = Math.min(clientX + 12, clientWidth - tip.offsetWidth - margin);
    const fitsBelow = clientY + 16 + tip.offsetHeight + margin <= clientHeight;
    const top = fitsBelow ? clientY + 16 : clientY - 12 - tip.offsetHeight;
    tip.style.left = `${Math.max(margin, left)}px`;
    tip.style.top = `${Math.max(margin, top)}px`;
  }

  hide() {
    this.element.hidden = true;
  }
}
