"""Prints when each frame of a stream was captured, and how long ago. Its argument is the stream's RTSP address."""
import sys
import time

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst

SECONDS_FROM_1900_TO_1970 = 2208988800

Gst.init(None)
pipeline = Gst.parse_launch(
    "rtspsrc name=source latency=50 add-reference-timestamp-meta=true"
    " ! rtph264depay ! video/x-h264,stream-format=byte-stream,alignment=au ! appsink name=frames sync=false"
)
pipeline.get_by_name("source").set_property("location", sys.argv[1] + "?timestamps=capture")
pipeline.set_state(Gst.State.PLAYING)
frames = pipeline.get_by_name("frames")
while sample := frames.emit("try-pull-sample", 15 * Gst.SECOND):
    meta = sample.get_buffer().get_reference_timestamp_meta(None)
    if meta is None:
        print("unknown", flush=True)
        continue
    captured = meta.timestamp / Gst.SECOND - SECONDS_FROM_1900_TO_1970
    print(f"{captured:.4f} {1000 * (time.time() - captured):.0f} ms ago", flush=True)
