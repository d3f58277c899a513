#include "udp.h"

#include <errno.h>

int rw_udp_send(int fd, const rw_query_t *query)
{
	return send(fd, query->wire, query->size, 0) < 0 ? -errno : 0;
}

int rw_udp_receive(int fd, rw_datagram_t *datagram)
{
	struct sockaddr_storage from;
	socklen_t from_size = sizeof(from);
	ssize_t size = recvfrom(fd, datagram->wire, sizeof(datagram->wire), MSG_TRUNC,
				(struct sockaddr *)&from, &from_size);
	if (size < 0) {
		return -errno;
	}
	if (size > RW_DATAGRAM_MAX) {
		size = RW_DATAGRAM_MAX;
		rw_write16(datagram->wire + RW_FLAGS_AT,
			   rw_read16(datagram->wire + RW_FLAGS_AT) | RW_FLAG_TC);
	}
	datagram->size = size;
	return rw_addr_from_sockaddr(&datagram->from, (struct sockaddr *)&from) ? 0 : -EAGAIN;
}
