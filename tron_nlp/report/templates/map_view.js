// Draws one frame of the data that page_data.py packs. The map's y runs up, and the screen's down.
class MapView {
  constructor(canvas, overlay, data) {
    const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
    this.canvas = canvas;
    this.overlay = overlay;
    this.data = data;
    this.points = unpack(data.points, Float32Array);
    this.sideways = unpack(data.sideways, Int8Array);
    this.pieces = unpack(data.pieces, Int32Array);
    this.firstVertices = unpack(data.firstVertices, Int32Array);
    this.lengths = unpack(data.lengths, Float32Array);
    this.x = new Float64Array(this.pieces.length);
    this.y = new Float64Array(this.pieces.length);
    this.frame = data.frames[0];
    this.marked = -1; // the road that is pointed at
  }

  fit([left, bottom, right, top]) {
    const { clientWidth, clientHeight } = this.canvas;
    this.centre = [(left + right) / 2, (bottom + top) / 2];
    this.scale = 1 / (Math.max((right - left) / (clientWidth - 70), (top - bottom) / (clientHeight - 70)) || 1);
  }

  pan(dx, dy) {
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
  }

  // The point at (x, y) on the screen stays where it is.
  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const dx = x - this.canvas.clientWidth / 2, dy = y - this.canvas.clientHeight / 2;
    this.pan(-dx, -dy);
    this.scale = Math.min(Math.max(this.scale * factor, 100), 1e7);
    this.pan(dx, dy);
  }

  // To the road's start for a barrier, and to its end for a green.
  goTo(road, kind) {
    const vertex = kind === "green" ? this.firstVertices[road + 1] - 1 : this.firstVertices[road];
    if (this.scale * this.data.typicalLength >= 60 && this.inView(vertex, vertex)) return;
    this.centre = [this.points[2 * vertex], this.points[2 * vertex + 1]];
    this.scale = Math.max(this.scale, 60 / (this.data.typicalLength || 1));
  }

  level(vertex) {
    return this.frame.levels.charCodeAt(this.pieces[vertex]) - this.data.levelZero;
  }

  inView(a, b) {
    const { x, y } = this;
    return Math.max(x[a], x[b]) > 0 && Math.min(x[a], x[b]) < this.right
      && Math.max(y[a], y[b]) > 0 && Math.min(y[a], y[b]) < this.bottom;
  }

  // Screen positions, with two-way streets moved to their right, and the roads in view.
  project() {
    const { points, sideways, x, y, scale, centre } = this;
    [this.right, this.bottom] = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.width = Math.min(Math.max(0.13 * scale * this.data.typicalLength, 1.4), 13);
    this.edge = Math.min(1, 0.3 * this.width);
    const shift = (this.width / 2 + this.edge) / 127;
    for (let v = 0; v < x.length; v++) {
      x[v] = this.right / 2 + scale * (points[2 * v] - centre[0]) + shift * sideways[2 * v];
      y[v] = this.bottom / 2 - scale * (points[2 * v + 1] - centre[1]) - shift * sideways[2 * v + 1];
    }
    this.roads = [];
    for (let road = 0; road < this.lengths.length; road++) {
      let v = this.firstVertices[road];
      while (this.pieces[v] >= 0 && !this.inView(v, v + 1)) v++;
      if (this.pieces[v] >= 0) this.roads.push(road);
    }
  }

  // The place and the heading so many pixels along a road.
  along(road, distance) {
    const { x, y } = this;
    for (let v = this.firstVertices[road]; ; v++) {
      const dx = x[v + 1] - x[v], dy = y[v + 1] - y[v], length = Math.hypot(dx, dy);
      if (distance <= length || this.pieces[v + 1] < 0) {
        const part = Math.min(1, distance / (length || 1));
        return [x[v] + part * dx, y[v] + part * dy, Math.atan2(dy, dx)];
      }
      distance -= length;
    }
  }

  // The road, and the vertex that starts its segment, nearest to a point on the screen; null if none is near.
  nearest(px, py) {
    const { x, y } = this;
    let best = null, least = this.width / 2 + 6;
    for (const road of this.roads) {
      for (let v = this.firstVertices[road]; this.pieces[v] >= 0; v++) {
        const dx = x[v + 1] - x[v], dy = y[v + 1] - y[v];
        const part = Math.min(1, Math.max(0, ((px - x[v]) * dx + (py - y[v]) * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(x[v] + part * dx - px, y[v] + part * dy - py);
        if (distance < least) [best, least] = [{ road, vertex: v }, distance];
      }
    }
    return best;
  }

  draw() {
    this.project();
    const pen = this.blankPen(this.canvas);
    this.drawRoads(pen, this.roads, this.width > 3 ? "#98a2b0" : "#5d6877", 0);
    this.drawRoads(pen, this.data.route, "#0072b2", 5);
    if (this.roads.length <= 40) this.drawLabels(pen);
    this.drawMarks();
  }

  // These have a canvas of their own, so that pointing at a road does not redraw a town.
  drawMarks() {
    const pen = this.blankPen(this.overlay);
    if (this.marked >= 0) this.drawRoads(pen, [this.marked], "#009e73", 5);
    this.drawBarriers(pen);
    this.drawGreens(pen);
    if (this.frame.ambulance) this.drawAmbulance(pen, ...this.frame.ambulance);
  }

  blankPen(canvas) {
    const ratio = window.devicePixelRatio, pen = canvas.getContext("2d");
    [canvas.width, canvas.height] = [Math.round(ratio * this.right), Math.round(ratio * this.bottom)];
    pen.scale(ratio, ratio);
    return pen;
  }

  drawRoads(pen, roads, colour, border) {
    pen.lineJoin = this.width > 2 ? "round" : "bevel";
    this.drawOutlines(pen, roads, colour, this.width + 2 * this.edge + border);
    this.drawDensities(pen, roads);
    if (this.width > 4) this.drawArrows(pen, roads);
  }

  drawOutlines(pen, roads, colour, width) {
    pen.lineCap = this.width > 2 ? "round" : "butt"; // round ends are slow, and on thin lines unseen
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    for (const road of roads) {
      pen.beginPath();
      for (let v = this.firstVertices[road]; v < this.firstVertices[road + 1]; v++) pen.lineTo(this.x[v], this.y[v]);
      pen.stroke();
    }
  }

  // Each run of one colour is one line. It starts half a pixel early, which hides the seam.
  drawDensities(pen, roads) {
    const { x, y } = this;
    pen.lineCap = "butt";
    pen.lineWidth = this.width;
    for (const road of roads) {
      for (let v = this.firstVertices[road]; this.pieces[v] >= 0; ) {
        const dx = x[v + 1] - x[v], dy = y[v + 1] - y[v];
        const level = this.level(v), early = 0.5 / (Math.hypot(dx, dy) || 1);
        pen.beginPath();
        pen.moveTo(x[v] - early * dx, y[v] - early * dy);
        do pen.lineTo(x[++v], y[v]); while (this.pieces[v] >= 0 && this.level(v) === level);
        pen.strokeStyle = this.data.colours[level];
        pen.stroke();
      }
    }
  }

  drawArrows(pen, roads) {
    const size = 0.42 * this.width;
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["white", "#1c2430", 0.6];
    for (const road of roads) {
      const length = this.scale * this.lengths[road];
      if (length < 40) continue;
      const [x, y, heading] = this.along(road, length / 2);
      const cos = size * Math.cos(heading), sin = size * Math.sin(heading);
      pen.beginPath();
      for (const [ahead, aside] of [[1.2, 0], [-1, 0.9], [-0.4, 0], [-1, -0.9]]) {
        pen.lineTo(x + ahead * cos - aside * sin, y + ahead * sin + aside * cos);
      }
      pen.closePath();
      pen.fill();
      pen.stroke();
    }
  }

  // To the right of each road.
  drawLabels(pen) {
    [pen.font, pen.fillStyle, pen.textBaseline] = ["12px system-ui, sans-serif", "#1c2430", "middle"];
    for (const road of this.roads) {
      const [x, y, heading] = this.along(road, (this.scale * this.lengths[road]) / 2);
      const dx = -Math.sin(heading), dy = Math.cos(heading), gap = this.width / 2 + 8;
      pen.textAlign = dx > 0.4 ? "left" : dx < -0.4 ? "right" : "center";
      pen.fillText((this.data.names[road] || this.data.ids[road]).slice(0, 30), x + gap * dx, y + (gap + 5) * dy);
    }
  }

  drawAmbulance(pen, road, share) {
    const [x, y] = this.along(road, share * this.scale * this.lengths[road]);
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["#0072b2", "white", 2];
    pen.beginPath();
    pen.arc(x, y, 10, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    pen.fillStyle = "white";
    pen.fillRect(x - 6, y - 2, 12, 4);
    pen.fillRect(x - 2, y - 6, 4, 12);
  }

  // Just before the signal at each road's end.
  drawGreens(pen) {
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["#0a8f3c", "white", 2];
    for (const road of this.frame.greens) {
      const length = this.scale * this.lengths[road], [x, y] = this.along(road, Math.max(length - 14, 0.7 * length));
      pen.fillRect(x - 7, y - 7, 14, 14);
      pen.strokeRect(x - 7, y - 7, 14, 14);
    }
  }

  // Just inside each road, so that it is plain which road of a junction is shut. Many signs are small ones.
  drawBarriers(pen) {
    const up = new Set(this.frame.barriers), roads = this.roads.filter((road) => up.has(road));
    const radius = Math.min(Math.max(7, 0.5 * this.width + 3), Math.max(1.5, 90 / Math.sqrt(roads.length)));
    [pen.strokeStyle, pen.lineWidth] = ["white", 0.25 * radius];
    for (const road of roads) {
      const [x, y] = this.along(road, Math.min(2 * radius, 0.3 * this.scale * this.lengths[road]));
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fillStyle = "black";
      pen.fill();
      pen.stroke();
      pen.fillStyle = "white";
      pen.fillRect(x - 0.6 * radius, y - 0.18 * radius, 1.2 * radius, 0.36 * radius);
    }
  }
}
