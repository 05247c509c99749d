// The side panel: a customer's story, or a server's timeline.

const MOST_LISTED = 200;

function link(text, onclick) {
  return Object.assign(element("button", "link", text), { onclick });
}

function story(customer, choose) {
  const [arrival, exit] = events.filter((event) => event.customer === customer);
  const passed = events
    .slice(Math.max(arrival.row, data.repeated), exit?.row)
    .filter((event) => event.kind === "service_started" && data.pools[event.pool].serves.includes(arrival.classIndex));
  const [opening, ending] = data.stories[customer].map((lines) => lines.map((line) => element("p", "", line)));
  const parts = [element("h2", "", customerName(customer)), ...opening];
  if (passed.length) {
    const told = passed.slice(0, MOST_LISTED).map((event) => element("li", "", data.decisions[event.customer]));
    parts.push(element("p", "", `While they waited, ${nouns.server}s with the skill took ${passed.length} more:`));
    parts.push(element("ol", "", ...told));
  }
  if (customer in data.decisions) parts.push(element("p", "", data.decisions[customer]));
  parts.push(...ending);
  if (exit?.server >= 0) parts.push(element("p", "", link(`${serverName(exit.server)}'s timeline`, () => choose({ server: exit.server }))));
  if (arrival.row < data.repeated || !exit || passed.length > MOST_LISTED) {
    const command = `sbr explain RUN ${customer}${data.facts ? "" : ` --replication ${data.replication}`}`;
    parts.push(element("p", "quiet", `This page holds only part of their wait. For all of it: ${command}`));
  }
  return parts;
}

function timeline(server, current, choose) {
  const own = events.filter((event) => event.server === server);
  const ends = new Map(own.filter((e) => e.kind === "service_ended").map((e) => [e.customer, e.time]));
  const along = (time) => (100 * (Math.max(time, data.from) - data.from)) / (data.to - data.from);
  const bar = element("div", "timeline");
  const list = element("ol", "");
  let busy = 0;
  for (const { customer, classIndex, time } of own.filter((event) => event.kind === "service_started")) {
    const width = along(ends.get(customer) ?? data.to) - along(time);
    const who = `${nouns.customer} ${customer} (${data.classes[classIndex].name})`;
    const open = () => choose({ customer });
    const block = Object.assign(painted(element("button", ""), classIndex), { title: who, onclick: open });
    Object.assign(block.style, { left: `${along(time)}%`, width: `${width}%` });
    bar.append(block);
    list.append(element("li", "", `${showTime(time)} `, link(who, open)));
    busy += width;
  }
  own.forEach(({ kind, time }, k) => {
    const look = { wrap_up_started: "server wrapping", server_off: "away" }[kind];
    if (!look) return;
    const block = element("div", look);
    Object.assign(block.style, { left: `${along(time)}%`, width: `${along(own[k + 1]?.time ?? data.to) - along(time)}%` });
    bar.append(block);
  });
  if (own[0].time > data.from) bar.append(Object.assign(element("div", "away"), { style: `left: 0; width: ${along(own[0].time)}%` }));
  bar.append(element("div", "cursor"));
  const parts = [
    element("h2", "", `${serverName(server)} (${data.pools[own[0].pool].name})`),
    element("p", "", `In this window: ${list.children.length} calls, and on a call ${busy.toFixed(0)}% of the time.`),
  ];
  if (current) {
    const open = () => choose({ customer: current.customer });
    parts.push(element("p", "", `When clicked, this ${nouns.server} was serving `, link(`${nouns.customer} ${current.customer}`, open), "."));
  }
  return [...parts, bar, list];
}

function showDetail(chosen, centre, choose) {
  const panel = document.getElementById("detail");
  panel.hidden = !chosen;
  document.getElementById("help").hidden = Boolean(chosen);
  if (!chosen) return;
  const close = Object.assign(element("button", "close", "×"), { title: "Close (esc)", onclick: () => choose(null) });
  const { customer, server } = chosen;
  const parts = server === undefined ? story(customer, choose) : timeline(server, centre.servers.get(server)?.call, choose);
  panel.replaceChildren(close, ...parts);
  panel.scrollTop = 0;
}
