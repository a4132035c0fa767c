/* One UDP socket's reads and writes, with the address of this machine that each one used. On a
 * machine with several, an answer must leave from the one that was asked. */
#pragma once

#include <sys/types.h>

#include "daemon/base/net.h"

void datagram_configure(int fd);

/* The size, or -1 with errno set. `local` has family AF_UNSPEC when it is not known. */
ssize_t datagram_receive(int fd, void *packet, size_t size, union net_address *sender,
                         union net_address *local);

/* 0, or an errno. */
int datagram_send(int fd, const void *packet, size_t size, const union net_address *to,
                  const union net_address *local);

/* The errno of the next send that bounced and where it was going, or 0 if there is none. */
int datagram_next_bounce(int fd, union net_address *destination);
