import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { cached, shell } from '../../scripts/shell.ts';

export const HOSTILE = '=<img src=x onerror=alert(1)></script>"\\';

/** A page in real Chromium. The test fails if it raises an error, or fetches from elsewhere. */
export async function openPage(url, viewport = { width: 390, height: 780 }) {
  const browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });
  const page = await browser.newPage({ viewport });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`a dialog said ${dialog.message()}`));
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  onTestFinished(async () => {
    await browser.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** What is on the canvas, with nodes by the first line of their labels. */
export const drawing = (page) =>
  page.locator('#graph').evaluate(({ _cyreg: { cy } }) => {
    const name = (node) => node.data('label').split('\n')[0];
    const ends = (edge) => [name(edge.source()), name(edge.target())];
    const path = (kind) =>
      cy
        .edges(`[path = "${kind}"]`)
        .map((edge) => ends(edge).join(''))
        .sort();
    return {
      nodes: cy.nodes().map(name).sort(),
      loaded: cy.nodes('[load > 0]').map(name).sort(),
      links: cy
        .edges('[^path]')
        .map((edge) => (edge.data('oneWay') ? ends(edge).join('>') : ends(edge).sort().join('-')))
        .sort(),
      udp: path('udp'),
      tcp: path('tcp'),
    };
  });

export const rowsOf = (page, selector) =>
  page
    .locator(`${selector} tr`)
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** Installing Debian's package would start a Prometheus server, so it is only unpacked. */
export async function promtool() {
  const directory = await cached('promtool', (draft) =>
    shell(
      `cd "$1"; name=$(apt-cache show promtool >/dev/null 2>&1 && echo promtool || echo prometheus)
       apt-get download -qq "$name" || { apt-get update -qq; apt-get download -qq "$name"; }
       dpkg-deb --fsys-tarfile ./*.deb | tar x ./usr/bin/promtool; rm ./*.deb`,
      draft,
    ),
  );
  return `${directory}/usr/bin/promtool`;
}
