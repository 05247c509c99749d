// The centre at any moment, rebuilt from the events.

const data = JSON.parse(document.getElementById("data").textContent);

const events = data.events.time.map((time, row) => ({
  row,
  time,
  kind: data.kinds[data.events.event[row]],
  customer: data.events.customer[row],
  server: data.events.server[row],
  skill: data.events.customer_class[row],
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

class Centre {
  applied = 0;
  queues = data.classes.map(() => new Set());
  gaveUp = data.classes.map(() => 0);
  blocked = data.classes.map(() => 0);
  pools = data.pools.map(() => ({ busy: 0, idle: 0 }));
  /** By server: its state, and the event that began its present call. */
  servers = new Map();

  apply() {
    const event = events[this.applied++];
    const { kind, customer, server, skill } = event;
    const pool = this.pools[event.pool];
    const become = (state, busy, idle, call = null) => {
      pool.busy += busy;
      pool.idle += idle;
      this.servers.set(server, { state, call });
    };
    if (kind === "arrived") this.queues[skill].add(customer);
    else if (kind === "server_on") become("idle", 0, 1);
    else if (kind === "server_off") become("off", 0, -1);
    else if (kind === "service_ended" || kind === "wrap_up_ended") become("idle", -1, 1);
    else if (kind === "wrap_up_started") become("busy wrapping", 1, -1);
    else {
      this.queues[skill].delete(customer);
      if (kind === "service_started") become("busy", 1, -1, event);
      else (kind === "blocked" ? this.blocked : this.gaveUp)[skill] += 1;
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

function ratioAt(skill, time) {
  return data.classes[skill].ratios?.[data.starts.findLastIndex((start) => start <= time)];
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
