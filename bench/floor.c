/*
 * What the kernel alone charges for a fan-out, with no pipeline and no policy.
 *
 *   floor FIRST_PORT COUNT SLICE_BYTES SLICES
 *
 * Thirty times a second, every second loopback port is sent one frame in one call. Each of its slices is a message that
 * the kernel cuts into packets of 1400 bytes and a shorter last one.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_VIEWERS = 2000, PACKET_BYTES = 1400, MAX_SLICE_BYTES = 64000, MAX_SLICES = 16, FRAME_NS = 33333333 };

static int sockets[MAX_VIEWERS];
static unsigned char frame[MAX_SLICES][MAX_SLICE_BYTES + PACKET_BYTES];
static struct iovec vectors[MAX_SLICES];
static struct mmsghdr messages[MAX_SLICES];

int main(int argc, char **argv) {
  if (argc != 5 || atoi(argv[2]) > MAX_VIEWERS || atoi(argv[3]) > MAX_SLICE_BYTES || atoi(argv[4]) > MAX_SLICES) return 2;
  int first = atoi(argv[1]), count = atoi(argv[2]), bytes = atoi(argv[3]), slices = atoi(argv[4]), size = PACKET_BYTES;
  for (int slice = 0; slice < slices; slice++) {
    vectors[slice] = (struct iovec){frame[slice], bytes};
    messages[slice].msg_hdr = (struct msghdr){.msg_iov = &vectors[slice], .msg_iovlen = 1};
  }
  for (int viewer = 0; viewer < count; viewer++) {
    struct sockaddr_in address = {AF_INET, htons(first + 2 * viewer), {htonl(INADDR_LOOPBACK)}, {0}};
    int fd = sockets[viewer] = socket(AF_INET, SOCK_DGRAM, 0);
    if (setsockopt(fd, SOL_UDP, UDP_SEGMENT, &size, sizeof size)) return perror("setsockopt"), 1;
    if (connect(fd, (struct sockaddr *)&address, sizeof address)) return perror("connect"), 1;
  }
  struct timespec due;
  clock_gettime(CLOCK_MONOTONIC, &due);
  for (unsigned short sequence = 0;; clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL)) {
    for (int slice = 0; slice < slices; slice++)
      for (int at = 0; at < bytes; at += PACKET_BYTES, sequence++)
        frame[slice][at + 2] = sequence >> 8, frame[slice][at + 3] = sequence;
    for (int viewer = 0; viewer < count; viewer++) sendmmsg(sockets[viewer], messages, slices, 0);
    if ((due.tv_nsec += FRAME_NS) >= 1000000000) due.tv_nsec -= 1000000000, due.tv_sec++;
  }
}
