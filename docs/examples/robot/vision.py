"""Finds the brightest spot of each frame, and sends it with that frame's capture time."""
import json
import socket

import cv2
import gi
import numpy

gi.require_version("Gst", "1.0")
from gi.repository import Gst

MS_FROM_1900_TO_1970 = 2208988800000
WIDTH, HEIGHT = 320, 180

Gst.init(None)
pipeline = Gst.parse_launch(
    "rtspsrc location=rtsp://127.0.0.1:8554/stream?timestamps=capture latency=0 add-reference-timestamp-meta=true"
    " ! rtph264depay ! avdec_h264 max-threads=1 ! videoconvert ! videoscale"
    f" ! video/x-raw,format=GRAY8,width={WIDTH},height={HEIGHT} ! appsink name=frames sync=false max-buffers=1 drop=true"
)
pipeline.set_state(Gst.State.PLAYING)
frames = pipeline.get_by_name("frames")
link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

while sample := frames.emit("try-pull-sample", 15 * Gst.SECOND):
    buffer = sample.get_buffer()
    meta = buffer.get_reference_timestamp_meta(None)
    if meta is None:
        continue
    picture = numpy.frombuffer(buffer.extract_dup(0, WIDTH * HEIGHT), numpy.uint8).reshape(HEIGHT, WIDTH)
    x, y = cv2.minMaxLoc(cv2.blur(picture, (15, 15)))[3]
    captured = meta.timestamp / Gst.MSECOND - MS_FROM_1900_TO_1970
    message = {"topic": "spot", "data": {"x": x / WIDTH, "y": y / HEIGHT}, "time": captured}
    link.sendto(json.dumps(message).encode(), ("127.0.0.1", 9920))
raise SystemExit("the stream has ended, or gives no frames")
