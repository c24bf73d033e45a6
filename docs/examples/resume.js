// Each function takes `videoUrl`, which asks your server for the video's URL with a new token.

export function resumeTag(video, videoUrl) {
  const resume = resumer(video, videoUrl, async (url, seconds) => {
    video.src = url;
    video.currentTime = seconds;
    await video.play();
  });
  // Only a video that has loaded is tried again, so a refusal cannot loop.
  video.addEventListener('loadeddata', () => video.addEventListener('error', resume, { once: true }));
}

export function resumeHls(video, videoUrl, hls) {
  const resume = resumer(video, videoUrl, async (url, seconds) => {
    hls.loadSource(url);
    hls.startLoad(seconds);
    video.currentTime = seconds;
    await video.play();
  });
  hls.on(Hls.Events.ERROR, (_, { frag, response }) => {
    if (frag && response?.code === 403) resume();
  });
}

export function resumeDash(video, videoUrl, player) {
  const resume = resumer(video, videoUrl, (url, seconds) => {
    player.setAutoPlay(true);
    player.attachSource(url, seconds);
  });
  player.on('error', ({ error }) => {
    if (error.data?.request?.mediaType && error.data.response?.status === 403) resume();
  });
}

/** Asks for one new URL at a time, and has `load` go on from wherever the viewer is when it comes. */
function resumer(video, videoUrl, load) {
  let isAsking = false;
  return async () => {
    if (isAsking) return;
    isAsking = true;
    try {
      const url = await videoUrl();
      return load(url, video.currentTime);
    } finally {
      isAsking = false;
    }
  };
}
