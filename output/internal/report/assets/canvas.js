"use strict";

const INK = "#27303b";
const FADED = "#f4f3f0";
const MAX_ZOOM = 400;
const PICK_DISTANCE = 12; // pixels

// MapCanvas draws locations on one canvas, and the highlight and scale bar on another above it.
// Screen position = grid position × view.scale + (view.x, view.y).
class MapCanvas {
  constructor(atlas, base, overlay) {
    Object.assign(this, { atlas, base, overlay });
    this.count = atlas.rows.length;
    this.outlines = atlas.polygons ? atlas.polygons.map(decodeOutline) : [];
    this.groups = []; // {color, members, label, opacity}, in drawing order
    this.highlighted = -1;
    this.resize();
  }

  x(i) { return this.atlas.points[2 * i]; }
  y(i) { return this.atlas.points[2 * i + 1]; }

  resize() {
    const [width, height] = [this.overlay.clientWidth, this.overlay.clientHeight];
    if (!width || !height || (width === this.width && height === this.height)) return;
    Object.assign(this, { width, height, ratio: window.devicePixelRatio || 1 });
    for (const canvas of [this.base, this.overlay]) {
      canvas.width = Math.round(width * this.ratio);
      canvas.height = Math.round(height * this.ratio);
    }
    this.fitScale = 0.92 * Math.min(width / (this.atlas.width || 1), height / (this.atlas.height || 1));
    this.fit();
  }

  fit() {
    this.centre(this.atlas.width / 2, this.atlas.height / 2, this.fitScale);
  }

  centre(x, y, scale) {
    this.view = { scale, x: this.width / 2 - x * scale, y: this.height / 2 - y * scale };
    this.draw();
  }

  // zoom keeps the screen point (x, y) still.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const view = this.view;
    const scale = Math.min(view.scale * factor, MAX_ZOOM * this.fitScale);
    if (scale <= this.fitScale) return this.fit();
    factor = scale / view.scale;
    this.glide({ scale, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor });
  }

  pan(dx, dy) {
    this.glide({ scale: this.view.scale, x: this.view.x + dx, y: this.view.y + dy });
  }

  // glide moves the picture already drawn, which is instant at any size, and redraws once the view rests.
  glide(view) {
    this.view = view;
    const factor = view.scale / this.drawn.scale;
    this.base.style.transform =
      `translate(${view.x - this.drawn.x * factor}px, ${view.y - this.drawn.y * factor}px) scale(${factor})`;
    this.drawOverlay();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), 90);
  }

  show(groups) {
    this.groups = groups;
    this.draw();
  }

  highlight(i) {
    this.highlighted = i;
    this.drawOverlay();
  }

  draw() {
    clearTimeout(this.timer);
    this.drawn = this.view;
    this.base.style.transform = "";
    const pen = this.pen(this.base);
    const spacing = this.view.scale * Math.sqrt((this.atlas.width * this.atlas.height) / this.count);
    this.radius = Math.min(7, Math.max(this.count > 5000 ? 1.6 : 2.2, 0.45 * spacing));
    for (const { color, members, opacity = 1 } of this.groups) {
      pen.globalAlpha = opacity;
      pen.fillStyle = color;
      // Outlines would hide the colours of shapes only a few pixels wide.
      pen.strokeStyle = spacing > 5 ? "#28303c40" : color;
      pen.lineWidth = 0.5 / this.view.scale;
      for (const i of members) {
        if (!this.inView(i)) continue;
        const path = this.path(i);
        pen.fill(path, "evenodd");
        if (spacing > 5 || this.outlines[i]) pen.stroke(path);
      }
    }
    pen.globalAlpha = 1;
    this.drawOverlay();
  }

  drawOverlay() {
    const pen = this.pen(this.overlay);
    if (this.highlighted >= 0) {
      for (const [color, width] of [["#fff", 4.5], [INK, 2]]) {
        Object.assign(pen, { strokeStyle: color, lineWidth: width / this.view.scale });
        pen.stroke(this.path(this.highlighted, 2));
      }
    }
    pen.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    Object.assign(pen, { font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    for (const { label } of this.groups) if (label) this.drawLabel(pen, label);
    if (this.atlas.metres) this.drawScaleBar(pen);
    this.overlay.classList.toggle("zoomed", this.view.scale > this.fitScale);
  }

  drawLabel(pen, { text, at }) {
    const [x, y] = this.onScreen(at);
    Object.assign(pen, { fillStyle: "#ffffffe6", strokeStyle: "#28303c66", lineWidth: 1 });
    pen.beginPath();
    pen.arc(x, y, 9.5, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    pen.fillStyle = INK;
    pen.fillText(text, x, y + 0.5);
  }

  drawScaleBar(pen) {
    const perPixel = this.atlas.metres / this.view.scale;
    const unit = 10 ** Math.floor(Math.log10(110 * perPixel));
    const metres = unit * ([5, 2].find((factor) => factor * unit <= 110 * perPixel) || 1);
    const text = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
    const bar = new Path2D(`M14 ${this.height - 19}v5h${metres / perPixel}v-5`);
    Object.assign(pen, { textAlign: "left", strokeStyle: "#fff", lineWidth: 3, fillStyle: INK });
    pen.stroke(bar);
    pen.strokeText(text, 19, this.height - 23);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1 });
    pen.stroke(bar);
    pen.fillText(text, 19, this.height - 23);
  }

  // pen clears a canvas and returns its context, set to grid units.
  pen(canvas) {
    const pen = canvas.getContext("2d");
    const { scale, x, y } = this.view;
    pen.resetTransform();
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.setTransform(scale * this.ratio, 0, 0, scale * this.ratio, x * this.ratio, y * this.ratio);
    pen.lineJoin = "round";
    return pen;
  }

  path(i, extraRadius = 0) {
    if (this.outlines[i]) return this.outlines[i].path;
    const dot = new Path2D();
    dot.arc(this.x(i), this.y(i), (this.radius + extraRadius) / this.view.scale, 0, 2 * Math.PI);
    return dot;
  }

  onScreen(i) {
    return [this.x(i) * this.view.scale + this.view.x, this.y(i) * this.view.scale + this.view.y];
  }

  inView(i) {
    const { scale, x, y } = this.view;
    const box = this.outlines[i] || { left: this.x(i), right: this.x(i), top: this.y(i), bottom: this.y(i) };
    return box.right * scale + x > -10 && box.left * scale + x < this.width + 10 &&
      box.bottom * scale + y > -10 && box.top * scale + y < this.height + 10;
  }

  // pick returns the location at a screen point, or -1.
  pick(screenX, screenY) {
    const x = (screenX - this.view.x) / this.view.scale;
    const y = (screenY - this.view.y) / this.view.scale;
    const pen = this.overlay.getContext("2d");
    pen.resetTransform();
    let [nearest, least] = [-1, (PICK_DISTANCE / this.view.scale) ** 2];
    for (let i = 0; i < this.count; i++) {
      const outline = this.outlines[i];
      if (!outline) {
        const distance = (this.x(i) - x) ** 2 + (this.y(i) - y) ** 2;
        if (distance < least) [nearest, least] = [i, distance];
      } else if (x >= outline.left && x <= outline.right && y >= outline.top && y <= outline.bottom &&
        pen.isPointInPath(outline.path, x, y, "evenodd")) {
        return i;
      }
    }
    return nearest;
  }

  // heart returns the member most surrounded by other members, which is where a label belongs.
  heart(members) {
    const reach = 0.03 * Math.max(this.atlas.width, this.atlas.height);
    const sample = (size) => members.filter((_, k) => k % Math.ceil(members.length / size) === 0);
    const crowd = sample(1500);
    let [best, most] = [members[0], 0];
    for (const i of sample(150)) {
      let company = 0;
      for (const j of crowd) company += 1 / (reach ** 2 + (this.x(i) - this.x(j)) ** 2 + (this.y(i) - this.y(j)) ** 2);
      if (company > most) [best, most] = [i, company];
    }
    return best;
  }

  // picture returns the present view on white, with a legend of {color, text} entries beside it.
  picture(title, legend) {
    this.draw();
    const perColumn = Math.max(1, Math.floor((this.height - 60) / 22));
    const canvas = document.createElement("canvas");
    canvas.width = (this.width + 60 + 170 * Math.ceil(legend.length / perColumn)) * this.ratio;
    canvas.height = this.base.height;
    const pen = canvas.getContext("2d");
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(this.base, 0, 0);
    pen.drawImage(this.overlay, 0, 0);
    pen.scale(this.ratio, this.ratio);
    Object.assign(pen, { fillStyle: INK, font: "600 15px system-ui, sans-serif" });
    pen.fillText(title, this.width + 12, 32, 210);
    pen.font = "13px system-ui, sans-serif";
    legend.forEach(({ color, text }, k) => {
      const [x, y] = [this.width + 12 + 170 * Math.floor(k / perColumn), 48 + 22 * (k % perColumn)];
      pen.fillStyle = color;
      pen.fillRect(x, y, 14, 14);
      pen.fillStyle = INK;
      pen.fillText(text, x + 22, y + 12);
    });
    return canvas.toDataURL("image/png");
  }
}

// decodeOutline turns rings of steps into a path with its bounds, or null if there is no ring.
function decodeOutline(rings) {
  if (!rings.length) return null;
  const outline = { path: new Path2D(), left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity };
  for (const steps of rings) {
    let [x, y] = [0, 0];
    for (let k = 0; k < steps.length; k += 2) {
      x += steps[k];
      y += steps[k + 1];
      if (k === 0) outline.path.moveTo(x, y);
      else outline.path.lineTo(x, y);
      outline.left = Math.min(outline.left, x);
      outline.right = Math.max(outline.right, x);
      outline.top = Math.min(outline.top, y);
      outline.bottom = Math.max(outline.bottom, y);
    }
    outline.path.closePath();
  }
  return outline;
}
