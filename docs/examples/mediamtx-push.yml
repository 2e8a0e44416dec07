# MediaMTX as a server that devices push to. ../guides/relay.md explains it.
rtspAddress: :8554
rtspTransports: [tcp]
srtAddress: :8890
rtmpAddress: :1935
hls: false
webrtc: false

authInternalUsers:
  - user: device
    pass: change-this-password
    permissions:
      - action: publish
  - user: any
    permissions:
      - action: read

paths:
  all_others:
