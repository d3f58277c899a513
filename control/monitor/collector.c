/* fstrm speaks the protocol. The socket is ours, because fstrm's own blocks without a limit. */
#include "collector.h"

#include <errno.h>
#include <fstrm.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "rootward/clock.h"

enum { WAIT_MS = 100 }; /* between looks at give_up_us */

/* After a call that moved no bytes and returned `result`: waits until another is worth making, or
 * sets the fault. */
static void await(rw_collector_t *collector, ssize_t result, short events)
{
	if (result == 0) {
		collector->fault = ECONNRESET;
	} else if (errno != EAGAIN && errno != EINTR) {
		collector->fault = errno;
	} else if (rw_clock_us() >= __atomic_load_n(&collector->give_up_us, __ATOMIC_RELAXED)) {
		collector->fault = ETIMEDOUT;
	} else {
		poll(&(struct pollfd){.fd = collector->fd, .events = events}, 1, WAIT_MS);
	}
}

static fstrm_res outcome(const rw_collector_t *collector)
{
	return collector->fault == 0 ? fstrm_res_success : fstrm_res_failure;
}

static fstrm_res receive(void *context, void *bytes, size_t size)
{
	rw_collector_t *collector = context;
	for (size_t done = 0; done < size && collector->fault == 0;) {
		ssize_t result = recv(collector->fd, (uint8_t *)bytes + done, size - done, 0);
		if (result > 0) {
			done += (size_t)result;
		} else {
			await(collector, result, POLLIN);
		}
	}
	return outcome(collector);
}

static fstrm_res transmit(void *context, const struct iovec *pieces, int count)
{
	rw_collector_t *collector = context;
	size_t sent = 0; /* of the first piece */
	while (count > 0 && collector->fault == 0) {
		struct iovec rest = {(uint8_t *)pieces->iov_base + sent, pieces->iov_len - sent};
		struct msghdr message = {.msg_iov = sent > 0 ? &rest : (struct iovec *)pieces,
					 .msg_iovlen = sent > 0 ? 1 : (size_t)count};
		ssize_t result = sendmsg(collector->fd, &message, MSG_NOSIGNAL);
		if (result <= 0) {
			await(collector, result, POLLOUT);
			continue;
		}
		for (sent += (size_t)result; count > 0 && sent >= pieces->iov_len; count--) {
			sent -= pieces++->iov_len;
		}
	}
	return outcome(collector);
}

/* The socket is opened before fstrm's writer, and closed after it. */
static fstrm_res leave_socket(void *context)
{
	(void)context;
	return fstrm_res_success;
}

static struct fstrm_writer *make_writer(rw_collector_t *collector)
{
	static const char content_type[] = "protobuf:dnstap.Dnstap";
	struct fstrm_writer_options *options = fstrm_writer_options_init();
	fstrm_writer_options_add_content_type(options, content_type, sizeof(content_type) - 1);
	struct fstrm_rdwr *stream = fstrm_rdwr_init(collector);
	fstrm_rdwr_set_open(stream, leave_socket);
	fstrm_rdwr_set_close(stream, leave_socket);
	fstrm_rdwr_set_read(stream, receive);
	fstrm_rdwr_set_write(stream, transmit);
	struct fstrm_writer *writer = fstrm_writer_init(options, &stream);
	fstrm_writer_options_destroy(&options);
	return writer;
}

static bool fail_and_close(rw_collector_t *collector, rw_error_t *error)
{
	rw_fail(error, "%s",
		collector->fault != 0 ? strerrordesc_np(collector->fault)
				      : "it does not take dnstap in Frame Streams");
	rw_collector_close(collector);
	return false;
}

bool rw_collector_open(rw_collector_t *collector, const char *path, rw_error_t *error)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	collector->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (collector->fd < 0) {
		return rw_fail(error, "%m");
	}
	bool connected = connect(collector->fd, (struct sockaddr *)&address, sizeof(address)) == 0;
	collector->fault = connected ? 0 : errno;
	collector->writer = make_writer(collector);
	return fstrm_writer_open(collector->writer) == fstrm_res_success ||
	       fail_and_close(collector, error);
}

bool rw_collector_write(rw_collector_t *collector, const struct iovec *frames, size_t count,
			rw_error_t *error)
{
	return fstrm_writer_writev(collector->writer, frames, (int)count) == fstrm_res_success ||
	       fail_and_close(collector, error);
}

void rw_collector_close(rw_collector_t *collector)
{
	if (collector->writer != NULL) {
		fstrm_writer_destroy(&collector->writer);
		close(collector->fd);
	}
}
