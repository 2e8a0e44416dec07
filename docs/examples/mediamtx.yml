# MediaMTX as a relay of one device. ../guides/relay.md explains it.
rtspAddress: :8554
rtspTransports: [tcp]
hls: false
srt: false
rtmp: false
webrtc: false

paths:
  camera:
    source: rtsp://camera.local:8554/stream
    sourceOnDemand: true
    sourceOnDemandCloseAfter: 10s
    rtspTransport: tcp
