// Draws a wall and its streamlines on a canvas, far to near. It needs no network and no WebGL.
function showView(figure, view) {
  const canvas = figure.querySelector("canvas"), pen = canvas.getContext("2d");
  const opened = figure.querySelector("input");
  let turn = 0.3, tilt = 0.35, isDue = false;

  function seen([x, y, z]) {
    const across = x * Math.cos(turn) + z * Math.sin(turn);
    const depth = z * Math.cos(turn) - x * Math.sin(turn);
    const scale = canvas.height / 1500;
    return [
      canvas.width / 2 + scale * across,
      canvas.height / 2 - scale * (y * Math.cos(tilt) - depth * Math.sin(tilt)),
      scale * (y * Math.sin(tilt) + depth * Math.cos(tilt)),
    ];
  }

  function trace(points) {
    pen.beginPath();
    points.forEach(([x, y]) => pen.lineTo(x, y));
  }

  function draw() {
    isDue = false;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    const points = view.points.map(seen), faces = [];
    view.triangles.forEach((triangle, index) => {
      const [a, b, c] = triangle.map((node) => points[node]);
      const u = b.map((value, i) => value - a[i]), v = c.map((value, i) => value - a[i]);
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      // The canvas's y points down, so a face towards the reader has a negative normal.
      if (opened.checked !== normal[2] > 0) return;
      const light = 0.5 + 0.5 * Math.abs(normal[2]) / (Math.hypot(...normal) || 1);
      const colour = view.palette[view.shades[index]].map((part) => part * light);
      faces.push({ corners: [a, b, c], depth: a[2] + b[2] + c[2], colour: `rgb(${colour})` });
    });
    pen.lineWidth = 1;
    for (const face of faces.sort((one, other) => one.depth - other.depth)) {
      trace(face.corners);
      pen.fillStyle = pen.strokeStyle = face.colour;
      pen.fill();
      pen.stroke();
    }
    pen.strokeStyle = "#e8f4ff";
    pen.lineWidth = 1.5;
    for (const line of opened.checked ? view.lines : []) {
      trace(line.map(seen));
      pen.stroke();
    }
    view.palette.forEach((colour, index) => {
      pen.fillStyle = `rgb(${colour})`;
      pen.fillRect(20 + 1.5 * index, canvas.height - 36, 2, 18);
    });
    pen.fillStyle = "#1c1c1c";
    pen.font = "24px system-ui, sans-serif";
    pen.fillText(view.legend, 20, canvas.height - 48);
    canvas.dataset.faces = faces.length;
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
  draw();
}
