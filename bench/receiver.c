/*
 * Stands in for many viewers, cheaply enough to leave the sender a core of its own.
 *
 *   receiver FIRST_PORT COUNT [trace]
 *
 * It listens on every second port, and looks at each one every few milliseconds. A line on its input makes it print
 * "packets lost" since the last. With "trace" it also prints, for each frame, "viewer timestamp nanoseconds", which
 * is when the kernel took in the frame's last packet.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 128, MOST_VIEWERS = 1300, BUFFER_BYTES = 4 << 20, PAUSE_MS = 8 };

static int sockets[MOST_VIEWERS], expected[MOST_VIEWERS];
static long packets, lost;

static void drain(int viewer, int trace) {
  static unsigned char heads[BATCH][12], stamps[BATCH][CMSG_SPACE(sizeof(struct timespec))];
  static struct iovec vectors[BATCH];
  static struct mmsghdr messages[BATCH];
  for (int count = BATCH; count == BATCH;) {
    for (int i = 0; i < BATCH; i++) {
      vectors[i] = (struct iovec){heads[i], sizeof heads[i]};
      messages[i].msg_hdr = (struct msghdr){
          .msg_iov = &vectors[i], .msg_iovlen = 1, .msg_control = stamps[i], .msg_controllen = sizeof stamps[i]};
    }
    count = recvmmsg(sockets[viewer], messages, BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
      int sequence = heads[i][2] << 8 | heads[i][3];
      if (expected[viewer] >= 0) lost += (sequence - expected[viewer]) & 0xffff;
      expected[viewer] = (sequence + 1) & 0xffff;
      packets++;
      if (!trace || !(heads[i][1] & 0x80)) continue;
      struct timespec *at = (struct timespec *)CMSG_DATA(CMSG_FIRSTHDR(&messages[i].msg_hdr));
      printf("%d %u %ld\n", viewer, ntohl(*(uint32_t *)&heads[i][4]), at->tv_sec % 100000 * 1000000000 + at->tv_nsec);
    }
  }
}

int main(int argc, char **argv) {
  if (argc < 3 || atoi(argv[2]) > MOST_VIEWERS) return 2;
  int first = atoi(argv[1]), count = atoi(argv[2]), trace = argc > 3, size = BUFFER_BYTES;
  for (int viewer = 0; viewer < count; viewer++) {
    struct sockaddr_in address = {AF_INET, htons(first + 2 * viewer), {htonl(INADDR_LOOPBACK)}, {0}};
    int fd = sockets[viewer] = socket(AF_INET, SOCK_DGRAM, 0);
    expected[viewer] = -1;
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size))
      setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &trace, sizeof trace);
    if (bind(fd, (struct sockaddr *)&address, sizeof address)) return perror("bind"), 1;
  }
  fputs("ready\n", stderr);
  for (struct pollfd input = {STDIN_FILENO, POLLIN, 0};; fflush(stdout)) {
    int asked = poll(&input, 1, PAUSE_MS);
    for (int viewer = 0; viewer < count; viewer++) drain(viewer, trace);
    if (asked <= 0) continue;
    char line[16];
    if (read(STDIN_FILENO, line, sizeof line) <= 0) return 0;
    printf("%ld %ld\n", packets, lost);
    packets = lost = 0;
  }
}
