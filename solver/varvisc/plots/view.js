// Draws a wall and its streamlines on a canvas, pixel by pixel as raster.py does: values are blended
// and then coloured, and no light changes them. It needs no network and no WebGL.
function showView(figure, view) {
  const CREASE_COSINE = 0.6, NOTHING = -1e6;
  const INK = [28, 28, 28], STREAMLINE = [255, 255, 255];
  const canvas = figure.querySelector("canvas"), pen = canvas.getContext("2d");
  const opened = figure.querySelector("input");
  const width = canvas.width, height = canvas.height - 130; // the colour bar has the rest
  const image = pen.createImageData(width, height);
  const depth = new Float32Array(width * height), nearest = new Int32Array(width * height);
  let [turn, tilt] = view.start, isDue = false;

  // As large as fits at the start, with room to turn.
  const reach = (axis) => view.points.reduce((most, p) => Math.max(most, Math.abs(p[axis])), 1);
  const scale = Math.min(0.47 * width / 1000, 0.42 * height / reach(1));

  function seen([x, y, z]) {
    const across = x * Math.cos(turn) + z * Math.sin(turn);
    const towards = z * Math.cos(turn) - x * Math.sin(turn);
    return [
      width / 2 + scale * across,
      height / 2 - scale * (y * Math.cos(tilt) - towards * Math.sin(tilt)),
      scale * (y * Math.sin(tilt) + towards * Math.cos(tilt)),
    ];
  }

  function paint(pixel, colour) {
    for (let part = 0; part < 3; part++) image.data[4 * pixel + part] = colour[part];
    image.data[4 * pixel + 3] = 255;
  }

  function fill(index, [a, b, c], shades, area) {
    const [left, top] = [0, 1].map((i) => Math.max(Math.ceil(Math.min(a[i], b[i], c[i])), 0));
    const right = Math.min(Math.max(a[0], b[0], c[0]), width - 1);
    const bottom = Math.min(Math.max(a[1], b[1], c[1]), height - 1);
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((x - a[0]) * (c[1] - a[1]) - (y - a[1]) * (c[0] - a[0])) / area;
        const v = ((y - a[1]) * (b[0] - a[0]) - (x - a[0]) * (b[1] - a[1])) / area;
        const w = 1 - u - v, z = w * a[2] + u * b[2] + v * c[2], pixel = y * width + x;
        if (Math.min(u, v, w) < -1e-9 || z < depth[pixel]) continue;
        depth[pixel] = z;
        nearest[pixel] = index;
        const shade = Math.floor(w * shades[0] + u * shades[1] + v * shades[2]);
        paint(pixel, view.palette[Math.min(Math.max(shade, 0), view.palette.length - 1)]);
      }
    }
  }

  // Returns the unit normals of the triangles that it drew.
  function drawWall() {
    const points = view.points.map(seen), normals = [];
    for (const triangle of view.triangles) {
      const [a, b, c] = triangle.map((node) => points[node]);
      const u = b.map((value, i) => value - a[i]), v = c.map((value, i) => value - a[i]);
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      // The canvas's y points down, so a face towards the reader has a negative normal.
      if (!normal[2] || (opened.checked && normal[2] < 0)) continue;
      fill(normals.length, [a, b, c], triangle.map((node) => view.shades[node]), normal[2]);
      const size = Math.hypot(...normal);
      normals.push(normal.map((part) => part / size));
    }
    return normals;
  }

  function drawOutline(normals) {
    function isParted(here, beside) {
      if (nearest[here] === nearest[beside]) return false;
      if (nearest[here] < 0 || nearest[beside] < 0) return true;
      const one = normals[nearest[here]], other = normals[nearest[beside]];
      if (one[2] * other[2] < 0) return true; // a rim
      const slope = 1 / Math.max(Math.abs(one[2]), Math.abs(other[2]));
      return one[0] * other[0] + one[1] * other[1] + one[2] * other[2] < CREASE_COSINE
        || Math.abs(depth[here] - depth[beside]) > scale * view.occluding_depth + 2 * slope;
    }
    for (let pixel = 0; pixel < width * (height - 1); pixel++) {
      const here = nearest[pixel];
      if (here === nearest[pixel + 1] && here === nearest[pixel + width]) continue;
      if (!isParted(pixel, pixel + 1) && !isParted(pixel, pixel + width)) continue;
      for (const step of [0, 1, width]) paint(pixel + step, INK);
    }
  }

  function drawStreamline(line) {
    line.slice(1).forEach((end, index) => {
      const start = line[index], count = Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]));
      for (let step = 0; step < count; step++) {
        const [x, y, z] = start.map((from, i) => Math.round(from + (end[i] - from) * step / count));
        const pixel = y * width + x;
        if (x < 0 || x >= width - 1 || y < 0 || y >= height - 1 || z < depth[pixel]) continue;
        const colour = nearest[pixel] < 0 ? INK : STREAMLINE;
        for (const beside of [0, 1, width]) paint(pixel + beside, colour);
      }
    });
  }

  function drawColourBar() {
    const length = 640, left = (width - length) / 2, top = height + 56, thickness = 24;
    const shade = length / view.palette.length;
    view.palette.forEach((colour, index) => {
      pen.fillStyle = `rgb(${colour})`;
      pen.fillRect(left + shade * index, top, Math.ceil(shade) + 1, thickness);
    });
    view.clips.forEach((isClipped, end) => {
      if (!isClipped) return;
      const base = left + end * length;
      pen.fillStyle = `rgb(${view.palette[end * (view.palette.length - 1)]})`;
      pen.beginPath();
      pen.moveTo(base, top);
      pen.lineTo(base + (2 * end - 1) * thickness, top + thickness / 2);
      pen.lineTo(base, top + thickness);
      pen.fill();
    });
    pen.fillStyle = `rgb(${INK})`;
    pen.font = "26px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.fillText(view.legend, width / 2, top - 14);
    for (const [share, text] of view.ticks) {
      pen.fillRect(left + share * length - 1, top + thickness, 2, 7);
      pen.fillText(text, left + share * length, top + thickness + 34);
    }
  }

  function draw() {
    isDue = false;
    image.data.fill(0);
    depth.fill(NOTHING);
    nearest.fill(-1);
    const normals = drawWall();
    drawOutline(normals);
    for (const line of opened.checked ? view.lines : []) drawStreamline(line.map(seen));
    pen.putImageData(image, 0, 0);
    canvas.dataset.faces = normals.length;
    canvas.dataset.turn = turn.toFixed(2);
  }

  canvas.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    turn += event.movementX / 100;
    tilt += event.movementY / 100;
    if (!isDue) setTimeout(draw);
    isDue = true;
  });
  opened.addEventListener("change", draw);
  drawColourBar();
  draw();
}
