/*
 * A camera that films a clock, and a screen that reads it.
 *
 *   clock film         writes 30 frames a second of 640x360 I420 to its output
 *   clock read         takes such frames from its input, and prints when each came and how old it was, in ms
 *   clock watch FILE   prints that of each frame that comes on a 640x360 screen of Xvfb's, whose memory is this file
 *
 * The top of a frame has the time of day in milliseconds, as 24 bars with the lowest bit first. Below that is noise,
 * which takes all the bits that an encoder gives it.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { WIDTH = 640, HEIGHT = 360, BITS = 24, BAR_HEIGHT = 48, GRAIN = 4, FRAME_NS = 33333333, XWD_COLOUR_COUNT = 19 };

static unsigned char frame[WIDTH * HEIGHT * 3 / 2];

static uint32_t milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return (now.tv_sec * 1000 + now.tv_nsec / 1000000) & ((1 << BITS) - 1);
}

static void film(void) {
  struct timespec due;
  uint32_t random = 1;
  memset(frame, 128, sizeof frame);
  for (clock_gettime(CLOCK_MONOTONIC, &due);; fflush(stdout)) {
    for (int y = BAR_HEIGHT; y < HEIGHT; y++) {
      unsigned char *row = frame + y * WIDTH;
      if (y % GRAIN) memcpy(row, row - WIDTH, WIDTH);
      else for (int x = 0; x < WIDTH; x += GRAIN) memset(row + x, 112 + ((random = random * 1664525 + 1013904223) >> 27), GRAIN);
    }
    if ((due.tv_nsec += FRAME_NS) >= 1000000000) due.tv_nsec -= 1000000000, due.tv_sec++;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    uint32_t time = milliseconds();
    for (int x = 0; x < WIDTH; x++) frame[x] = time >> (x * BITS / WIDTH) & 1 ? 235 : 16;
    for (int y = 1; y < BAR_HEIGHT; y++) memcpy(frame + y * WIDTH, frame, WIDTH);
    if (fwrite(frame, sizeof frame, 1, stdout) != 1) return;
  }
}

static uint32_t time_in(const volatile unsigned char *pixels, int pixel_bytes) {
  uint32_t time = 0;
  for (int bit = 0; bit < BITS; bit++)
    time |= (pixels[pixel_bytes * (BAR_HEIGHT / 2 * WIDTH + (2 * bit + 1) * WIDTH / (2 * BITS))] > 128) << bit;
  return time;
}

static void print_age(uint32_t time) {
  uint32_t now = milliseconds();
  printf("%u %u\n", now, (now - time) & ((1 << BITS) - 1));
  fflush(stdout);
}

static void read_clock(void) {
  while (fread(frame, sizeof frame, 1, stdin) == 1) print_age(time_in(frame, 1));
}

/* The file is an X window dump: a header that starts with its size, colours of 12 bytes, and pixels of 4. */
static void watch(const char *path) {
  int file = open(path, O_RDONLY);
  const uint32_t *header = mmap(NULL, lseek(file, 0, SEEK_END), PROT_READ, MAP_SHARED, file, 0);
  if (header == MAP_FAILED) return perror(path);
  const unsigned char *pixels = (const unsigned char *)header + ntohl(header[0]) + 12 * ntohl(header[XWD_COLOUR_COUNT]);
  for (uint32_t shown = 0;; usleep(500)) {
    uint32_t time = time_in(pixels, 4);
    // Read twice, since the row may be half drawn.
    if (time != shown && time == time_in(pixels, 4)) print_age(shown = time);
  }
}

int main(int argc, char **argv) {
  if (argc == 2 && !strcmp(argv[1], "film")) film();
  else if (argc == 2 && !strcmp(argv[1], "read")) read_clock();
  else if (argc == 3 && !strcmp(argv[1], "watch")) watch(argv[2]);
  else return 2;
}
