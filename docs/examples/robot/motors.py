"""Drives two wheels by the operator's commands, and tells their speeds twenty times a second."""
import json
import math
import socket
import time

WATCHDOG_S = 0.3
MAX_PICTURE_AGE_MS = 1000

link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
link.bind(("127.0.0.1", 9921))
link.settimeout(0.01)
wheels, commanded_at, told_at = [0, 0], 0, 0

while True:
    try:
        command = json.loads(link.recv(65536))
        if command["topic"] == "control":
            print("control:", command["data"], flush=True)
            wheels = [0, 0]
        elif command["topic"] == "gamepad" and command.get("picture_age_ms", math.inf) < MAX_PICTURE_AGE_MS:
            turn, back = command["data"]["axes"][:2]
            wheels = [max(-1, min(1, speed)) for speed in (turn - back, -turn - back)]
            commanded_at = time.monotonic()
    except socket.timeout:
        pass
    except (KeyError, TypeError, ValueError) as error:
        print("a command that makes no sense:", repr(error), flush=True)
        wheels = [0, 0]
    # A daemon that has died says nothing, so the program watches the time itself.
    if time.monotonic() - commanded_at > WATCHDOG_S:
        wheels = [0, 0]
    # Set the real motors here.
    if time.monotonic() - told_at > 0.05:
        told_at = time.monotonic()
        link.sendto(json.dumps({"topic": "wheels", "data": wheels}).encode(), ("127.0.0.1", 9920))
