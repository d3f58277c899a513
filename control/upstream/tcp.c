#include "tcp.h"

#include <errno.h>
#include <stdlib.h>

enum { PREFIX_SIZE = 2 };

bool rw_tcp_is_sent(const rw_tcp_t *tcp, const rw_query_t *query)
{
	return tcp->sent == (size_t)PREFIX_SIZE + query->size;
}

int rw_tcp_send(rw_tcp_t *tcp, int fd, const rw_query_t *query)
{
	/* In one segment, as RFC 7766 section 8 asks. */
	uint8_t frame[PREFIX_SIZE + RW_QUERY_MAX];
	rw_write16(frame, query->size);
	memcpy(frame + PREFIX_SIZE, query->wire, query->size);
	ssize_t size =
		send(fd, frame + tcp->sent, PREFIX_SIZE + query->size - tcp->sent, MSG_NOSIGNAL);
	if (size < 0) {
		return -errno;
	}
	tcp->sent += size;
	return rw_tcp_is_sent(tcp, query) ? 0 : -EAGAIN;
}

static int receive_part(rw_tcp_t *tcp, int fd, uint8_t *to, size_t wanted)
{
	ssize_t size = recv(fd, to, wanted, 0);
	if (size <= 0) {
		return size < 0 ? -errno : -ECONNRESET;
	}
	tcp->received += size;
	return (size_t)size == wanted ? 0 : -EAGAIN;
}

static int receive_prefix(rw_tcp_t *tcp, int fd)
{
	int status =
		receive_part(tcp, fd, tcp->prefix + tcp->received, PREFIX_SIZE - tcp->received);
	if (status < 0) {
		return status;
	}
	tcp->reply_size = rw_read16(tcp->prefix);
	if (tcp->reply_size < RW_HEADER_SIZE) {
		return -EBADMSG;
	}
	tcp->reply = malloc(tcp->reply_size);
	return tcp->reply != NULL ? 0 : -ENOMEM;
}

int rw_tcp_receive(rw_tcp_t *tcp, int fd)
{
	if (tcp->received < PREFIX_SIZE) {
		int status = receive_prefix(tcp, fd);
		if (status < 0) {
			return status;
		}
	}
	size_t have = tcp->received - PREFIX_SIZE;
	return receive_part(tcp, fd, tcp->reply + have, tcp->reply_size - have);
}
