import { createHash } from 'node:crypto';
import { embeddedJson, html, trusted } from './markup.js';
import { packPageData } from './pack.js';
import type { ReportInput } from './report-input.js';
import { headline, renderVerdict } from './verdict.js';

interface Assets {
  readonly script: string;
  readonly style: string;
}

const WORKSPACE = html`<nav aria-label="Stepping">
  <button id="first" type="button" aria-label="Before the first call" title="Before the first call (Home)">|‹</button>
  <button id="previous" type="button" aria-label="Previous call" title="Previous call (←)">‹</button>
  <button id="next" type="button" aria-label="Next call" title="Next call (→)">›</button>
  <button id="last" type="button" aria-label="Last call" title="Last call (End)">›|</button>
  <input id="slider" type="range" min="0" aria-label="Call">
  <span id="position"></span>
  <button id="culprit" type="button" hidden>Go to the damage <kbd>D</kbd></button>
  <button id="fault" type="button" hidden>✕ Go to the fault <kbd>F</kbd></button>
</nav>
<main>
  <section id="calls-panel">
    <div class="bar"><h2 id="calls-title">Calls</h2><span class="note"><kbd>←</kbd> <kbd>→</kbd> to step</span></div>
    <div id="calls" class="scroller" role="listbox" tabindex="0" aria-labelledby="calls-title">
      <div id="call-rows" class="viewport" role="presentation"></div><div role="presentation"></div>
    </div>
  </section>
  <section id="heap-panel">
    <div class="bar">
      <h2>Heap</h2><span id="scale" class="note"></span>
      <button id="walked" type="button" hidden>Nearest walk <kbd>W</kbd></button>
      <button id="zoom-out" type="button" aria-label="Zoom out" title="Zoom out (-)">−</button>
      <button id="zoom-in" type="button" aria-label="Zoom in" title="Zoom in (+)">+</button>
      <button id="zoom-all" type="button">Whole heap <kbd>0</kbd></button>
    </div>
    <canvas id="overview" role="img" aria-label="The whole heap, with the part shown below framed"></canvas>
    <div id="heap" class="scroller" role="group" tabindex="0" aria-label="Heap map">
      <canvas id="map" class="viewport" role="img" aria-describedby="status" aria-label="The heap after this call"></canvas><div></div>
    </div>
    <ul id="legend" aria-label="Legend"></ul>
    <p id="status" role="status"></p>
  </section>
</main>
<footer>
  <figure><figcaption><h2>Live bytes</h2><span id="live-value" class="note"></span></figcaption>
    <canvas id="live-chart" role="img"></canvas></figure>
  <figure><figcaption><h2>Fragmentation</h2><span id="fragmentation-value" class="note"></span></figcaption>
    <canvas id="fragmentation-chart" role="img"></canvas></figure>
</footer>`;

export function renderDocument(input: ReportInput, assets: Assets): string {
  // A browser hashes what it has parsed, and parsing turns the CRLF of a Windows checkout into LF.
  const style = assets.style.replaceAll('\r\n', '\n');
  const policy = `default-src 'none'; script-src ${hash(assets.script)}; style-src ${hash(style)}; base-uri 'none'; form-action 'none'`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${input.target}: ${headline(input).text} · allocfuzz</title>
<style>${trusted(style)}</style>
</head>
<body>
${renderVerdict(input)}
<noscript>The calls and the heap are drawn by a script, which is switched off here.</noscript>
${WORKSPACE}
<script id="data" type="application/json">${embeddedJson(packPageData(input))}</script>
<script>${trusted(assets.script)}</script>
</body>
</html>
`.source;
}

function hash(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}
