"use strict";
// Draws revenue over (k, c) for the scenario that the reader picks.
const data = JSON.parse(document.getElementById("explorer").textContent);
const picker = document.getElementById("scenario");
const canvas = document.getElementById("surface");
const margin = { left: 44, right: 66, top: 14, bottom: 42 };
const rounded = (x, digits) => Number(x.toPrecision(digits)).toLocaleString("en", { maximumSignificantDigits: digits });
let cellAt = () => null;

function ticks(count, most) {
  const step = [1, 2, 5, 10, 20, 25, 50, 100].find((size) => (count - 1) / size <= most) ?? count;
  return [...Array(count).keys()].filter((i) => i % step === 0);
}

function draw() {
  const scenario = data.scenarios[picker.selectedIndex];
  const { k, c, low, high, best } = scenario;
  const shades = atob(scenario.shades);
  const shade = (row, column) => shades.charCodeAt(row * c.length + column);
  const width = canvas.clientWidth - margin.left - margin.right;
  const height = canvas.clientHeight - margin.top - margin.bottom;
  const x = (column) => margin.left + (column * width) / c.length;
  const y = (row) => margin.top + height - (row * height) / k.length;

  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  k.forEach((_, row) => c.forEach((_, column) => {
    pen.fillStyle = data.palette[shade(row, column)];
    pen.fillRect(x(column), y(row + 1), width / c.length + 1, height / k.length + 1);
  }));
  const barLeft = margin.left + width + 8;
  data.palette.forEach((colour, i) => {
    pen.fillStyle = colour;
    pen.fillRect(barLeft, margin.top + height * (1 - (i + 1) / 256), 10, height / 256 + 1);
  });

  Object.assign(pen, { fillStyle: "#1c1c1c", font: "12px system-ui, sans-serif", textBaseline: "middle" });
  pen.fillText(rounded(high, 3), barLeft + 14, margin.top + 4, 44);
  pen.fillText(rounded(low, 3), barLeft + 14, margin.top + height - 4, 44);
  pen.fillText("k", 0, margin.top + height / 2);
  pen.textAlign = "right";
  ticks(k.length, 10).forEach((row) => pen.fillText(k[row], margin.left - 6, y(row + 0.5)));
  pen.textAlign = "center";
  const room = Math.max(48, pen.measureText(rounded(c.at(-1), 3)).width + 12);
  ticks(c.length, width / room).forEach((i) => pen.fillText(rounded(c[i], 3), x(i + 0.5), y(0) + 13));
  pen.fillText("Fixed price c", margin.left + width / 2, y(0) + 32);

  pen.arc(x(best[1] + 0.5), y(best[0] + 0.5), 6, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: "#D55E00", strokeStyle: "#fff", lineWidth: 2 });
  pen.fill();
  pen.stroke();

  document.getElementById("best").textContent =
    `The dot marks the best: k = ${k[best[0]]}, c = ${rounded(c[best[1]], 6)}, ${data.earning} ` +
    `${rounded(high, 4)} against ${rounded(scenario.secondPrice, 4)} under second price.`;
  document.getElementById("pointer").textContent = "";
  cellAt = (left, top) => {
    const column = Math.floor(((left - margin.left) * c.length) / width);
    const row = Math.floor(((y(0) - top) * k.length) / height);
    if (!(row in k && column in c)) return "";
    const revenue = low + ((high - low) * shade(row, column)) / 255;
    return `At k = ${k[row]}, c = ${rounded(c[column], 6)}: about ${rounded(revenue, 3)}.`;
  };
}

data.scenarios.forEach((scenario) => picker.add(new Option(scenario.label)));
picker.selectedIndex = data.featured;
picker.addEventListener("change", draw);
addEventListener("resize", draw);
canvas.addEventListener("pointermove", (event) => {
  document.getElementById("pointer").textContent = cellAt(event.offsetX, event.offsetY);
});
draw();
