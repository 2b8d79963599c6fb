// What every page shares. Text only ever becomes text nodes, so nothing from a
// history can become markup.
'use strict';

/** @typedef {Record<string, string|number>} Attributes */

/** @return {unknown} */
function pageData() {
  return JSON.parse(document.getElementById('data')?.textContent ?? 'null');
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {(Node|string)[]} children
 * @return {T}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, String(value));
  }
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Node|string)} children
 * @return {HTMLElementTagNameMap[Tag]}
 */
function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Node|string)} children
 * @return {SVGElement}
 */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  return fill(element, attributes, children);
}

/**
 * @param {string} label
 * @param {() => void} action
 * @return {HTMLButtonElement}
 */
function button(label, action) {
  const element = html('button', {type: 'button'}, label);
  element.addEventListener('click', action);
  return element;
}

/**
 * A button that is off keeps the focus, so that the keyboard keeps its place.
 * @param {HTMLButtonElement} element
 * @param {boolean} enabled
 */
function setEnabled(element, enabled) {
  element.setAttribute('aria-disabled', String(!enabled));
}

/** @param {KeyboardEvent} event @return {boolean} */
function isBrowserShortcut({altKey, ctrlKey, metaKey}) {
  return altKey || ctrlKey || metaKey;
}

/** @param {number} index @return {string} */
function colourOf(index) {
  const colours =
      ['#1f77d0', '#d9730d', '#7d8590', '#1b9e5a', '#b5449b', '#c62828'];
  return colours[index % colours.length];
}

/**
 * @param {string[]} headings
 * @param {string[][]} rows
 * @return {HTMLTableElement}
 */
function table(headings, rows) {
  const head = html('tr', {}, ...headings.map((text) => html('th', {}, text)));
  const body = rows.map(
      (row) => html('tr', {}, ...row.map((text) => html('td', {}, text))));
  return html('table', {}, html('thead', {}, head), html('tbody', {}, ...body));
}

/** @param {string} text @return {HTMLParagraphElement} */
function note(text) {
  return html('p', {class: 'note'}, text);
}

/**
 * @param {string} badge
 * @param {string} tone "pass", "inconclusive", or anything else for a failure.
 * @param {string} title
 * @param {string} summary
 */
function showHeading(badge, tone, title, summary) {
  document.title = `${badge}: ${title}`;
  document.body.append(
      html('h1', {}, html('span', {class: `badge ${tone}`}, badge), title),
      html('p', {class: 'summary'}, summary));
}
