// Saves the case as it is shown: one file, with no script and nothing to fetch.

import { element } from "./dom.js";

const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

export async function saveReport(article, name, picture) {
  const styles = await (await fetch("static/page.css")).text();
  // A document that is never shown loads nothing, and writing it out escapes users' text.
  const report = document.implementation.createHTMLDocument(name);
  const copy = report.body.appendChild(report.importNode(article, true));
  report.body.className = "report";
  const image = Object.assign(report.createElement("img"), { src: picture, alt: "The evidence" });
  copy.querySelector("#case-drawing").replaceWith(image);
  for (const link of copy.querySelectorAll("button.account")) link.replaceWith(...link.childNodes);
  for (const name of copy.querySelectorAll("bdi[title]")) name.textContent = name.title;
  for (const control of copy.querySelectorAll("button, form, #account")) control.remove();
  const head = `<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
${report.head.innerHTML}<style>${styles}</style>`;
  const page = `<!doctype html><html lang="en"><head>${head}</head>${report.body.outerHTML}</html>`;
  const href = URL.createObjectURL(new Blob([page], { type: "text/html" }));
  element("a", { href, download: `${name}.html` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
