// The centre at any moment, rebuilt from the events.

const data = JSON.parse(document.getElementById("data").textContent);

const events = data.events.time.map((time, row) => ({
  row,
  time,
  kind: data.kinds[data.events.event[row]].name,
  meaning: data.kinds[data.events.event[row]],
  customer: data.events.customer[row],
  server: data.events.server[row],
  classIndex: data.events.customer_class[row],
  pool: data.events.pool[row],
}));

/** How many events have happened by this time. */
function eventsThrough(time) {
  let low = 0;
  for (let high = events.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (events[middle].time <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const { nouns } = data;
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
const customerName = (customer) => `${capitalised(nouns.customer)} ${customer}`;

function serverName(server) {
  const name = data.agents[server] ?? String(server);
  return server < 0 ? `An unnamed ${nouns.server}` : name === String(server) ? `${capitalised(nouns.server)} ${server}` : name;
}

class Centre {
  applied = 0;
  queues = data.classes.map(() => new Set());
  /** By class, and then by the kind of event with which they left the queue. */
  left = data.classes.map(() => Object.fromEntries(data.kinds.map(({ name }) => [name, 0])));
  pools = data.pools.map(() => ({ busy: 0, idle: 0 }));
  /** By server: its state, and the event that began its present call. */
  servers = new Map();

  apply() {
    const event = events[this.applied++];
    const { kind, meaning, customer, server, classIndex } = event;
    const { steps } = meaning;
    const pool = this.pools[event.pool];
    if (steps.queue > 0) this.queues[classIndex].add(customer);
    if (steps.queue < 0) {
      this.queues[classIndex].delete(customer);
      this.left[classIndex][kind] += 1;
    }
    if (pool) pool.busy += steps.busy;
    if (server >= 0) {
      // In real records, an agent may have two calls at once.
      const was = this.servers.get(server) ?? { duty: 0, busy: 0, call: null };
      const [duty, busy] = [was.duty + steps.on_duty, was.busy + steps.busy];
      const call = meaning.server[1] === "talking" ? event : busy ? was.call : null;
      const state = busy ? (call ? "busy" : "busy wrapping") : duty ? "idle" : "off";
      pool.idle += (state === "idle") - (was.state === "idle");
      this.servers.set(server, { duty, busy, call, state });
    }
    return event;
  }

  get waiting() {
    return this.queues.reduce((sum, queue) => sum + queue.size, 0);
  }

  get excess() {
    return Math.max(0, this.waiting - this.pools.reduce((sum, pool) => sum + pool.idle, 0));
  }
}

function showTime(time) {
  const [since, day, shown] = data.hours.findLast(([from]) => from <= time) ?? [0, null, 0];
  const tenths = Math.round((shown + (time - since) * data.seconds) * 10);
  const seconds = Math.floor(tenths / 10);
  const two = (number) => String(number).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  return `${day === null ? hours : day + two(hours)}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}.${tenths % 10}`;
}

function ratioAt(classIndex, time) {
  return data.classes[classIndex].ratios?.[data.starts.findLastIndex((start) => start <= time)];
}

/** The longest that any one queue gets, and the total queue's peak in each of `count` slices of time. */
function surveyQueues(count) {
  const centre = new Centre();
  let longest = 0;
  const peaks = Array.from({ length: count }, (_, slice) => {
    const through = eventsThrough(data.from + ((slice + 1) / count) * (data.to - data.from));
    let peak = centre.waiting;
    while (centre.applied < through) {
      const { time } = centre.apply();
      if (events[centre.applied]?.time === time) continue;
      peak = Math.max(peak, centre.waiting);
      longest = Math.max(longest, ...centre.queues.map((queue) => queue.size));
    }
    return peak;
  });
  return { longest, peaks };
}
