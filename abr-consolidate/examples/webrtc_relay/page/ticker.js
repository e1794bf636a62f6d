// A worker that times the test pattern's frames. A hidden tab's own timers fire only once a second, but a
// worker's keep their pace.

setInterval(() => postMessage("tick"), 1000 / 30);
