/**
 * What picks one kind of track from an rtspsrc. Bare caps would become a filter only as a pad appears, and when two pads
 * appear together, GStreamer's parser can leave one of them unlinked.
 */
export function mediaFilter(media: string): string {
  return `capsfilter caps=application/x-rtp,media=${media}`;
}
