"""Reads an exported episode as pairs of a picture and an action. Its argument is the files' name, less ".mov"."""
import csv
import json
import sys

import cv2

video = cv2.VideoCapture(sys.argv[1] + ".mov")
with open(sys.argv[1] + ".frames.csv", newline="", encoding="utf-8") as table:
    # The file and the table both have each captured frame once, in the same order.
    for row in csv.DictReader(table):
        is_read, picture = video.read()
        if is_read and row["gamepad"]:
            print(row["capture_time"], picture.shape, json.loads(row["gamepad"])["axes"], row["wheels"])
