/* Pointing at a plot shows the nearest point's values, and a click on a table's header sorts by it. The page
 * reads the same without this script. The build embeds it without its comments. */
'use strict';

const PREFIXES = ['a', 'f', 'p', 'n', 'µ', 'm', '', 'k', 'M', 'G', 'T'], UNPREFIXED = 6;

/* ---- Tables ---- */

/* The number that a cell starts with, as in "≥ 9 MHz", "13.7Meg" or "1 − 4.4×10⁻¹⁰"; NaN where there is none. */
function numberIn(text) {
  const raised = '⁰¹²³⁴⁵⁶⁷⁸⁹';
  text = text.replace(/[−⁻]/g, '-').replace('×10', 'e').replace(/[⁰¹²³⁴-⁹]/g, digit => raised.indexOf(digit));
  if (text.startsWith('1 - '))
    return 100 * (1 - numberIn(text.slice(4)));
  const found = /([-+]?\d[\d.]*(?:e[-+]?\d+)?)\s?([afpnµumkMGT]?)/.exec(text);
  return found ? found[1] * 1000 ** (PREFIXES.indexOf(found[2].replace('u', 'µ')) - UNPREFIXED) : NaN;
}

function sortBy(header) {
  const body = header.closest('table').tBodies[0], rising = header.ariaSort !== 'ascending';
  const textOf = row => row.cells[header.cellIndex]?.firstChild?.textContent ?? '';
  const order = (a, b) => {
    if (!header.classList.contains('r'))
      return (rising ? 1 : -1) * a.localeCompare(b, 'en', {numeric: true});
    const x = numberIn(a), y = numberIn(b);
    return isNaN(x) - isNaN(y) || (rising ? x - y : y - x) || 0;
  };
  const isTotal = row => row.classList.contains('total');
  body.append(...[...body.rows].sort((a, b) => isTotal(a) - isTotal(b) || order(textOf(a), textOf(b))));
  for (const other of header.parentNode.cells)
    other.ariaSort = null;
  header.ariaSort = rising ? 'ascending' : 'descending';
}

for (const header of document.querySelectorAll('thead th')) {
  header.tabIndex = 0;
  header.addEventListener('click', () => sortBy(header));
  header.addEventListener('keydown', event => event.key === 'Enter' && sortBy(header));
}

/* ---- Plots ---- */

/* An axis is {name, unit, bare, log, low, high, start, end, categories}: see svg_pointer.c. */
function position(axis, value) {
  const share = ((axis.log ? Math.log10(value) : value) - axis.low) / (axis.high - axis.low);
  return axis.start + share * (axis.end - axis.start);
}

function reading(axis, value) {
  const step = axis.bare || !value ? 0 : Math.floor(Math.log10(Math.abs(value)) / 3);
  const prefix = PREFIXES[step + UNPREFIXED];
  const number = prefix ? `${+(value / 1000 ** step).toPrecision(10)} ${prefix}` : `${value} `;
  return `${axis.name}: ${axis.categories?.[value] ?? number + axis.unit}`.trimEnd();
}

function nearestPoint(plot, axes, pointer) {
  let nearest = null;
  for (const series of plot.querySelectorAll('[data-points]'))
    for (const pair of series.dataset.points.split(' ').filter(Boolean)) {
      const [x, y] = pair.split(',').map(Number), at = new DOMPoint(position(axes[0], x), position(axes[1], y));
      const distance = Math.hypot(at.x - pointer.x, at.y - pointer.y);
      if (!nearest || distance < nearest.distance)
        nearest = {x, y, at, distance, name: series.dataset.name};
    }
  return nearest;
}

const [tip, dot] = ['tip', 'dot'].map(className => Object.assign(document.createElement('div'), {className}));

function hideTip() {
  tip.remove();
  dot.remove();
}

function showTip(event) {
  const REACH = 30, GAP = 12;
  const plot = event.currentTarget, axes = JSON.parse(plot.dataset.axes), toScreen = plot.getScreenCTM();
  const point = nearestPoint(plot, axes, new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse()));
  if (!point || point.distance > REACH)
    return hideTip();
  tip.textContent = [point.name, reading(axes[0], point.x), reading(axes[1], point.y)].filter(Boolean).join('\n');
  document.body.append(tip, dot);
  const at = point.at.matrixTransform(toScreen), room = document.documentElement.clientWidth - tip.offsetWidth;
  Object.assign(dot.style, {left: `${at.x}px`, top: `${at.y}px`});
  Object.assign(tip.style, {left: `${Math.min(at.x + GAP, room)}px`, top: `${Math.max(at.y - GAP - tip.offsetHeight, 0)}px`});
}

for (const plot of document.querySelectorAll('[data-axes]')) {
  plot.addEventListener('pointermove', showTip);
  plot.addEventListener('pointerdown', showTip);
  plot.addEventListener('mouseleave', hideTip);
}
addEventListener('scroll', hideTip);
