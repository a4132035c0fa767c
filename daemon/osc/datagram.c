#include "daemon/osc/datagram.h"

#include <errno.h>
#include <string.h>
#include <time.h>

#include <linux/errqueue.h>

/* The kernel grants at most net.core.rmem_max and wmem_max. */
enum { BUFFER_SIZE = 4 << 20, CONTROL_SIZE = 256 };

union control {
    struct cmsghdr header;
    char bytes[CONTROL_SIZE];
};

/* An IPv4 socket refuses the IPv6 options; a dual-stack one needs both sets. */
void datagram_configure(int fd) {
    static const struct socket_option options[] = {
        {SOL_SOCKET, SO_RCVBUF, BUFFER_SIZE}, {SOL_SOCKET, SO_SNDBUF, BUFFER_SIZE},
        {SOL_SOCKET, SO_BROADCAST, 1},        {IPPROTO_IP, IP_PKTINFO, 1},
        {IPPROTO_IP, IP_RECVERR, 1},          {IPPROTO_IPV6, IPV6_RECVPKTINFO, 1},
        {IPPROTO_IPV6, IPV6_RECVERR, 1},
    };
    net_set_options(fd, options, COUNT_OF(options));
}

static bool is_control(const struct cmsghdr *control, int level, int type) {
    return control->cmsg_level == level && control->cmsg_type == type;
}

static void read_local(const struct cmsghdr *control, union net_address *local) {
    if (is_control(control, IPPROTO_IP, IP_PKTINFO)) {
        struct in_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        local->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = info.ipi_spec_dst};
    } else if (is_control(control, IPPROTO_IPV6, IPV6_PKTINFO)) {
        struct in6_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof info);
        if (!IN6_IS_ADDR_V4MAPPED(&info.ipi6_addr) && !IN6_IS_ADDR_MULTICAST(&info.ipi6_addr))
            local->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = info.ipi6_addr};
    }
}

static struct msghdr header_for(union net_address *address, struct iovec *data,
                                union control *control) {
    return (struct msghdr){.msg_name = address,
                           .msg_namelen = sizeof *address,
                           .msg_iov = data,
                           .msg_iovlen = data ? 1 : 0,
                           .msg_control = control,
                           .msg_controllen = sizeof *control};
}

ssize_t datagram_receive(int fd, void *packet, size_t size, union net_address *sender,
                         union net_address *local) {
    union control control;
    struct iovec data = {packet, size};
    struct msghdr header = header_for(sender, &data, &control);
    const ssize_t received = recvmsg(fd, &header, 0);
    if (received < 0)
        return -1;
    net_unmap(sender);
    memset(local, 0, sizeof *local);
    for (struct cmsghdr *item = CMSG_FIRSTHDR(&header); item; item = CMSG_NXTHDR(&header, item))
        read_local(item, local);
    return received;
}

static size_t write_control(union control *control, int level, int type, const void *data,
                            size_t size) {
    control->header =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(control->bytes + CMSG_LEN(0), data, size);
    return CMSG_SPACE(size);
}

static size_t write_local(union control *control, const union net_address *local) {
    if (local->any.sa_family == AF_INET) {
        const struct in_pktinfo info = {.ipi_spec_dst = local->v4.sin_addr};
        return write_control(control, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    }
    if (local->any.sa_family == AF_INET6) {
        const struct in6_pktinfo info = {.ipi6_addr = local->v6.sin6_addr};
        return write_control(control, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    }
    return 0;
}

int datagram_send(int fd, const void *packet, size_t size, const union net_address *to,
                  const union net_address *local) {
    union control control = {.bytes = {0}};
    union net_address destination = *to;
    struct iovec data = {(void *)packet, size};
    struct msghdr header = header_for(&destination, &data, &control);
    header.msg_namelen = net_size(to);
    header.msg_controllen = write_local(&control, local);
    /* The first failure may only be the report of an earlier send's bounce, to anyone. */
    for (int attempt = 0; attempt < 2; attempt++)
        if (sendmsg(fd, &header, 0) >= 0)
            return 0;
    return errno;
}

int datagram_next_bounce(int fd, union net_address *destination) {
    union control control;
    memset(destination, 0, sizeof *destination);
    struct msghdr header = header_for(destination, NULL, &control);
    if (recvmsg(fd, &header, MSG_ERRQUEUE) < 0)
        return 0;
    net_unmap(destination);
    struct sock_extended_err error = {.ee_errno = EIO};
    for (struct cmsghdr *item = CMSG_FIRSTHDR(&header); item; item = CMSG_NXTHDR(&header, item))
        if (is_control(item, IPPROTO_IP, IP_RECVERR) ||
            is_control(item, IPPROTO_IPV6, IPV6_RECVERR))
            memcpy(&error, CMSG_DATA(item), sizeof error);
    return (int)error.ee_errno;
}
