// Playing, stepping and scrubbing.

const SPEEDS = [0.01, 0.03, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
const EVENTS_PER_SECOND = 25;

const [scrub, speed, play] = ["scrub", "speed", "play"].map((id) => document.getElementById(id));
const span = data.to - data.from;
const { longest, peaks } = surveyQueues(250);
const stage = new Stage(longest, choose);
let centre = new Centre();
let now = data.from;
let chosen = null;
let frame = null;

function choose(subject) {
  chosen = subject;
  showDetail(chosen, centre, choose);
  draw();
}

function describe(event) {
  if (!event || event.row < data.repeated) return "";
  if (event.kind === "service_started") return data.decisions[event.customer];
  const names = {
    customer: `${customerName(event.customer)} (${data.classes[event.classIndex]?.name})`,
    call: `${nouns.customer} ${event.customer}`,
    server: serverName(event.server),
  };
  return `At ${showTime(event.time)}: ${event.meaning.words.replace(/{(\w+)}/g, (_, who) => names[who])}`;
}

function draw() {
  stage.draw(centre, chosen, now);
  scrub.value = now;
  document.getElementById("clock").textContent = showTime(now);
  const latest = document.getElementById("latest");
  latest.title = latest.textContent = describe(events[centre.applied - 1]);
  document.querySelector(".cursor")?.style.setProperty("left", `${(100 * (now - data.from)) / span}%`);
}

function seek(time, animated = false) {
  now = Math.max(data.from, Math.min(data.to, time));
  const through = eventsThrough(now);
  if (through < centre.applied) centre = new Centre();
  animated &&= through - centre.applied < 100;
  while (centre.applied < through) {
    const event = centre.apply();
    if (animated) stage.fly(event);
  }
  draw();
}

function setPlaying(playing) {
  cancelAnimationFrame(frame);
  frame = null;
  play.textContent = playing ? "Pause" : "Play";
  document.body.classList.toggle("playing", playing);
  if (!playing) return;
  if (now >= data.to) seek(data.from);
  let last = null;
  const tick = (moment) => {
    // A hidden tab gets no frames, and must not leap ahead on its return.
    const elapsed = Math.min(0.1, (moment - (last ?? moment)) / 1000);
    last = moment;
    seek(now + (elapsed * speed.value) / data.seconds, true);
    if (now < data.to) frame = requestAnimationFrame(tick);
    else setPlaying(false);
  };
  frame = requestAnimationFrame(tick);
}

function step(direction) {
  setPlaying(false);
  if (direction > 0) return seek(events[centre.applied]?.time ?? data.to, true);
  seek(events.findLast((event) => event.time < now)?.time ?? data.from);
}

function changeSpeed(by) {
  speed.selectedIndex = Math.max(0, Math.min(SPEEDS.length - 1, speed.selectedIndex + by));
}

const comfortable = (EVENTS_PER_SECOND * span * data.seconds) / Math.max(500, events.length - data.repeated);
speed.append(...SPEEDS.map((factor) => new Option(`${factor}×`, factor)));
speed.value = SPEEDS.findLast((factor) => factor <= comfortable) ?? SPEEDS[0];

const highest = Math.max(1, ...peaks);
const skyline = peaks.map((peak) => `V${30 - (30 * peak) / highest}h${1000 / peaks.length}`);
document.querySelector("#outline path").setAttribute("d", `M0 30${skyline.join("")}V30Z`);

play.onclick = () => setPlaying(frame === null);
scrub.oninput = () => seek(Number(scrub.value));
document.getElementById("back").onclick = () => step(-1);
document.getElementById("forward").onclick = () => step(1);

document.addEventListener("keydown", (press) => {
  const move = (direction) => (press.shiftKey ? seek(now + (direction * span) / 20) : step(direction));
  const action = {
    " ": () => setPlaying(frame === null),
    ArrowLeft: () => move(-1),
    ArrowRight: () => move(1),
    "+": () => changeSpeed(1),
    "=": () => changeSpeed(1),
    "-": () => changeSpeed(-1),
    Home: () => seek(data.from),
    End: () => seek(data.to),
    Escape: () => choose(null),
  }[press.key];
  if (!action || press.ctrlKey || press.metaKey || press.altKey) return;
  press.preventDefault();
  action();
});
// Some browsers click the focused button when the space bar comes up.
document.addEventListener("keyup", (release) => release.key === " " && release.preventDefault());

const chosenArrival = events.find((event) => event.customer === data.chosen);
seek(chosenArrival?.time ?? data.from);
if (chosenArrival) choose({ customer: data.chosen });
stage.fit();
