"use strict";

const SEEK_S = 10;
const GRACE_S = 2; // this soon after a transition's start, "previous" means the one before
const SAME_LENGTH_S = 2;

const all = (selector) => [...document.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const audio = document.querySelector("audio");
const [seek, toggle, notice] = ["seek", "toggle", "notice"].map(byId);
const tracks = all(".track");
const pictures = all("[data-from]");
const transitions = all(".transition .jump");
const length = Number(seek.max);
let missing = false;
let waiting = null; // where to seek once the seek that is under way has ended

const position = () => waiting ?? audio.currentTime;

function clock(seconds) {
  const whole = Math.floor(seconds);
  const two = (number) => String(number % 60).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  const start = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`;
  return `${start}:${two(whole)}`;
}

function show() {
  const now = position();
  const playing = tracks.filter((track) => track.dataset.start <= now + 0.01).pop();
  for (const track of tracks) track.classList.toggle("playing", track === playing && now > 0);
  for (const picture of pictures) {
    const { from, to } = picture.dataset;
    const share = (now - from) / (to - from);
    const playhead = picture.querySelector(".playhead");
    const inside = now > 0 && share >= 0 && share <= 1;
    playhead.classList.toggle("shown", inside);
    if (inside) playhead.style.left = `${100 * share}%`;
  }
  byId("now").textContent = playing.dataset.name;
  byId("time").textContent = clock(now);
  seek.value = now;
  seek.setAttribute("aria-valuetext", clock(now));
  toggle.classList.toggle("playing", !audio.paused);
  toggle.title = toggle.ariaLabel = audio.paused ? "Play" : "Pause";
}

// One seek at a time: Chromium can stall for good when a seek is interrupted by others.
function goTo(seconds) {
  waiting = Math.max(0, Math.min(seconds, length));
  if (!audio.seeking) [audio.currentTime, waiting] = [waiting, null];
  show();
}

function play() {
  if (!missing) audio.play().catch(show);
}

function playOrPause() {
  audio.paused ? play() : audio.pause();
}

function goToTransition(direction) {
  const now = position();
  const button =
    direction > 0
      ? transitions.find((each) => each.dataset.at > now + 0.1)
      : transitions.filter((each) => each.dataset.at < now - GRACE_S).pop();
  if (button) {
    button.click();
    button.closest(".transition").scrollIntoView({ block: "center" });
  } else if (direction < 0) {
    goTo(0);
  }
}

function reportMissing() {
  missing = true;
  document.body.classList.add("silent");
  notice.textContent = `To hear the mix, put ${audio.dataset.name} beside this page and reload.`;
}

function checkLength() {
  if (Math.abs(audio.duration - length) > SAME_LENGTH_S) {
    notice.textContent =
      `The audio lasts ${clock(audio.duration)} and the set ${clock(length)}, ` +
      "so the pictures will not match it. Render the set again.";
  }
}

const KEYS = {
  " ": playOrPause,
  ArrowLeft: () => goTo(position() - SEEK_S),
  ArrowRight: () => goTo(position() + SEEK_S),
  n: () => goToTransition(1),
  p: () => goToTransition(-1),
};

document.addEventListener("keydown", (event) => {
  const action = KEYS[event.key];
  const opensDetails = event.key === " " && event.target.matches("summary");
  if (action && !opensDetails && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    action();
  }
});
// Some browsers press the focused button when the space bar comes up again.
document.addEventListener("keyup", (event) => {
  if (event.key === " " && event.target.matches("button")) event.preventDefault();
});

for (const button of all(".jump")) {
  button.addEventListener("click", () => {
    goTo(Number(button.dataset.at));
    play();
  });
}
for (const picture of pictures) {
  picture.addEventListener("click", (event) => {
    if (event.target.closest("a")) return;
    const box = picture.getBoundingClientRect();
    const [from, to] = [picture.dataset.from, picture.dataset.to].map(Number);
    goTo(from + ((event.clientX - box.left) / box.width) * (to - from));
    play();
  });
}
toggle.addEventListener("click", playOrPause);
byId("previous").addEventListener("click", () => goToTransition(-1));
byId("next").addEventListener("click", () => goToTransition(1));
seek.addEventListener("input", () => goTo(Number(seek.value)));
audio.addEventListener("seeked", () => waiting !== null && goTo(waiting));
for (const name of ["timeupdate", "play", "pause"]) audio.addEventListener(name, show);

// The audio may have loaded, or failed to, before this script ran, so it is loaded again.
audio.addEventListener("loadedmetadata", checkLength);
audio.lastElementChild.addEventListener("error", reportMissing);
audio.controls = false;
audio.load();
document.body.classList.add("scripted");
show();
