// The queues and pools on screen. Names only ever enter the page as text.

const CELL_SIZES = [44, 36, 30, 26, 22, 18, 15, 12, 10, 8];
const MOST_DOTS = 60;
const MOST_FLYING = 40;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function painted(made, classIndex) {
  const { colour } = data.classes[classIndex];
  const [red, green] = [1, 3].map((at) => parseInt(colour.slice(at, at + 2), 16));
  made.style.setProperty("--colour", colour);
  made.style.setProperty("--label", red + 2 * green > 400 ? "black" : "white");
  return made;
}

function counter(name) {
  const made = element("b", "");
  made.dataset.count = name;
  return made;
}

class Stage {
  constructor(longestQueue, choose) {
    this.choose = choose;
    this.places = Math.min(MOST_DOTS, Math.max(14, longestQueue));
    this.cells = new Map();
    this.queues = data.classes.map((each, classIndex) => this.addQueue(each, classIndex));
    const members = data.pools.map(() => new Set());
    for (const event of events) if (event.server >= 0) members[event.pool].add(event.server);
    this.pools = data.pools.map((each, pool) => this.addPool(each, pool, [...members[pool]].sort((a, b) => a - b)));
    addEventListener("resize", () => this.fit());
  }

  /** The largest dots and servers with which the whole centre is on the screen. */
  fit() {
    const { style, classList } = document.body;
    const overflows = (id) => document.getElementById(id).getBoundingClientRect().bottom + scrollY > innerHeight;
    classList.remove("compact");
    classList.toggle("compact", overflows("queues") || this.pools.length > 4);
    classList.toggle("many", this.pools.length > 8 && this.cells.size < 8 * this.pools.length);
    const room = this.queues[0].line.clientWidth / this.places;
    style.setProperty("--dot", `${Math.max(4, Math.min(classList.contains("compact") ? 16 : 20, room - 1.5))}px`);
    for (const size of CELL_SIZES) {
      style.setProperty("--cell", `${size}px`);
      style.setProperty("--gap", `${Math.ceil(size / 10)}px`);
      style.setProperty("--number", size >= 22 ? "10px" : "0");
      if (!overflows("pools") || (innerWidth <= 900 && size <= 22) || (this.cells.size < 200 && size <= 18)) break;
    }
  }

  addQueue({ name, ratios, settings }, classIndex) {
    const parts = {
      waiting: counter(`queue:${name}`),
      share: counter(`share:${name}`),
      gaveUp: element("span", ""),
      more: element("span", ""),
      ratio: element("span", "quiet", settings),
      marker: element("div", "share"),
      dots: new Map(),
    };
    parts.line = element("div", "line", ...(ratios ? [parts.marker] : []));
    const figures = element("span", "figures", parts.waiting, " waiting");
    if (ratios) figures.append(" · share ", parts.share);
    const heading = element("div", "heading", element("strong", "", name), parts.ratio, figures);
    const footing = element("div", "footing", parts.gaveUp, parts.more);
    document.getElementById("queues").append(painted(element("div", "card queue", heading, parts.line, footing), classIndex));
    return parts;
  }

  addPool({ name, serves, settings }, pool, servers) {
    const parts = { busy: counter(`busy:${name}`), idle: counter(`idle:${name}`), grid: element("div", "servers") };
    for (const server of servers) {
      const cell = element("button", "server", data.agents[server] ?? server);
      cell.toggleAttribute("data-named", server in data.agents);
      Object.assign(cell, { title: serverName(server), onclick: () => this.choose({ server }) });
      cell.dataset.server = server;
      this.cells.set(server, { cell, shown: null });
      parts.grid.append(cell);
    }
    const skills = serves.slice(0, 12).map((classIndex) => {
      return Object.assign(painted(element("span", "skill"), classIndex), { title: data.classes[classIndex].name });
    });
    const figures = element("span", "figures", parts.busy, " busy · ", parts.idle, " idle");
    const heading = element("div", "heading", element("strong", "", name), element("span", "", ...skills), figures);
    const card = element("div", "card", heading, parts.grid);
    if (settings.length) {
      const listed = element("div", "settings", ...settings.map((each) => element("div", "", each)));
      card.append(Object.assign(listed, { title: settings.join("\n") }));
    }
    card.hidden = !events.some((event) => event.pool === pool) && data.pools.length > 4;
    document.getElementById("pools").append(card);
    return parts;
  }

  draw(centre, chosen, now) {
    this.queues.forEach((_, classIndex) => this.drawQueue(centre, classIndex, chosen, ratioAt(classIndex, now)));
    this.pools.forEach((parts, pool) => {
      parts.busy.textContent = centre.pools[pool].busy;
      parts.idle.textContent = centre.pools[pool].idle;
    });
    for (const [server, view] of this.cells) {
      const { state, call } = centre.servers.get(server) ?? { state: "off" };
      const marked = chosen?.server === server || (call && chosen?.customer === call.customer);
      const look = `server ${state}${marked ? " chosen" : ""}`;
      if (view.shown === look + call?.classIndex) continue;
      view.shown = look + call?.classIndex;
      (call ? painted(view.cell, call.classIndex) : view.cell).className = look;
    }
  }

  drawQueue(centre, classIndex, chosen, ratio) {
    const parts = this.queues[classIndex];
    const queue = centre.queues[classIndex];
    const share = (ratio ?? 0) * centre.excess;
    if (ratio !== undefined) parts.ratio.textContent = `p = ${+ratio.toFixed(3)}`;
    const offset = (place) => `${(100 * Math.min(place, this.places)) / this.places}%`;
    parts.waiting.textContent = queue.size;
    parts.share.textContent = share.toFixed(1);
    const left = centre.left[classIndex];
    const others = [[left.blocked, "turned away"], [left.exited, nouns.exited]]
      .filter(([count]) => count)
      .map(([count, words]) => `, ${count} ${words}`);
    parts.gaveUp.textContent = `${left.abandoned} gave up${others.join("")}`;
    parts.more.textContent = queue.size > this.places ? `the first ${this.places} are shown` : "";
    parts.marker.style.right = offset(share);
    const before = parts.dots;
    parts.dots = new Map();
    for (const customer of queue) {
      if (parts.dots.size === this.places) break;
      const dot = before.get(customer) ?? this.addDot(parts.line, customer);
      dot.style.right = `calc(${offset(parts.dots.size)} + 2px)`;
      dot.classList.toggle("chosen", chosen?.customer === customer);
      parts.dots.set(customer, dot);
    }
    for (const [customer, dot] of before) if (!parts.dots.has(customer)) dot.remove();
  }

  addDot(line, customer) {
    const dot = element("button", "customer");
    Object.assign(dot, { title: customerName(customer), onclick: () => this.choose({ customer }) });
    dot.dataset.customer = customer;
    line.append(dot);
    return dot;
  }

  /** Send a dot from the head of a queue to a server, or to the tally of those who gave up. */
  fly({ meaning, classIndex, server }) {
    if (meaning.steps.queue >= 0) return;
    const { line, gaveUp } = this.queues[classIndex];
    const target = meaning.server ? this.cells.get(server)?.cell : gaveUp;
    if (!target || document.querySelectorAll(".flying").length >= MOST_FLYING) return;
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    const [from, to] = [line, target].map((each) => each.getBoundingClientRect());
    const dot = painted(element("div", "flying"), classIndex);
    document.body.append(dot);
    const path = [
      { transform: `translate(${from.right - 8}px, ${from.top + from.height / 2}px)` },
      { transform: `translate(${to.left + to.width / 2}px, ${to.top + to.height / 2}px)`, opacity: 0.6 },
    ];
    dot.animate(path, { duration: 400, easing: "ease-out" }).onfinish = () => dot.remove();
  }
}
