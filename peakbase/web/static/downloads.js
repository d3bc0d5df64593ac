// Gives each figure of a page two buttons that save it.

const PNG_WIDTH = 2200;

function source(svg) {
  const copy = svg.cloneNode(true), { width, height } = svg.viewBox.baseVal;
  copy.querySelector(".marks")?.remove();
  copy.setAttribute("width", `${width}pt`);
  copy.setAttribute("height", `${height}pt`);
  return `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
}

async function pixels(svg) {
  const image = Object.assign(new Image(), { src: source(svg) }), canvas = document.createElement("canvas");
  await image.decode();
  [canvas.width, canvas.height] = [PNG_WIDTH, (PNG_WIDTH * image.height) / image.width];
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL();
}

export function save(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

for (const figure of document.querySelectorAll("figure:has(> svg)")) {
  for (const [format, make] of Object.entries({ svg: source, png: pixels })) {
    const button = Object.assign(document.createElement("button"), { textContent: format.toUpperCase() });
    button.setAttribute("aria-label", `Download this figure as ${button.textContent}`);
    button.onclick = async () => save(await make(figure.querySelector("svg")), `figure.${format}`);
    figure.querySelector("figcaption").append(button);
  }
}
