#include "connection.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <unistd.h>

#include "rootward/clock.h"

static bool wait_for(rw_connection_t *connection, short events)
{
	struct pollfd watched = {.fd = connection->fd, .events = events};
	while (rw_attempt_may_go_on(connection->attempt)) {
		if (poll(&watched, 1, RW_ATTEMPT_TICK_MS) > 0) {
			connection->attempt->heard_us = rw_clock_us();
			return true;
		}
	}
	return false;
}

static bool bind_outgoing(int fd, const rw_addr_t *outgoing)
{
	struct sockaddr_storage local;
	return outgoing->family == 0 ||
	       bind(fd, (struct sockaddr *)&local, rw_addr_to_sockaddr(outgoing, &local)) == 0;
}

static bool open_tcp(rw_connection_t *connection)
{
	rw_attempt_t *attempt = connection->attempt;
	struct sockaddr_storage peer;
	socklen_t size = rw_addr_to_sockaddr(&attempt->address, &peer);
	int fd = socket(attempt->address.family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	connection->fd = fd;
	if (fd < 0 || !bind_outgoing(fd, &attempt->outgoing) ||
	    (connect(fd, (struct sockaddr *)&peer, size) != 0 && errno != EINPROGRESS)) {
		return rw_attempt_fail(attempt, RW_VERDICT_UNREACHED, "cannot connect: %m");
	}
	if (!wait_for(connection, POLLOUT)) {
		return false;
	}
	int cause = 0;
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof(cause)});
	attempt->is_connected = cause == 0;
	return attempt->is_connected || rw_attempt_fail(attempt, RW_VERDICT_UNREACHED,
							"cannot connect: %s", strerror(cause));
}

/* After an OpenSSL call that gave `status`: waits until it can be repeated, or fails. */
static bool wait_for_tls(rw_connection_t *connection, int status)
{
	int cause = SSL_get_error(connection->tls, status);
	if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_WANT_WRITE) {
		return wait_for(connection, cause == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT);
	}
	long verified = SSL_get_verify_result(connection->tls);
	if (verified != X509_V_OK) {
		return rw_attempt_fail(connection->attempt, RW_VERDICT_FAULT, "bad certificate: %s",
				       X509_verify_cert_error_string(verified));
	}
	const char *reason = ERR_reason_error_string(ERR_get_error());
	if (cause != SSL_ERROR_SSL || reason == NULL) {
		return rw_attempt_fail_cut(connection->attempt);
	}
	return rw_attempt_fail(connection->attempt, RW_VERDICT_FAULT, "TLS failed: %s", reason);
}

static bool load_authorities(SSL_CTX *context, rw_attempt_t *attempt)
{
	const char *path = attempt->ca_file;
	int loaded = path[0] != '\0' ? SSL_CTX_load_verify_file(context, path)
				     : SSL_CTX_set_default_verify_paths(context);
	return loaded == 1 ||
	       rw_attempt_fail(attempt, RW_VERDICT_DROP, "cannot load CA certificates from %s",
			       path[0] != '\0' ? path : "the system's store");
}

/* As libcurl does for HTTPS, any certificate of the store is an anchor, self-signed or not. */
static bool expect_host(SSL *tls, const rw_source_t *source)
{
	X509_VERIFY_PARAM *checks = SSL_get0_param(tls);
	SSL_set_verify(tls, SSL_VERIFY_PEER, NULL);
	X509_VERIFY_PARAM_set_flags(checks, X509_V_FLAG_PARTIAL_CHAIN);
	if (source->has_address) {
		return X509_VERIFY_PARAM_set1_ip_asc(checks, source->host) == 1;
	}
	X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
	return X509_VERIFY_PARAM_set1_host(checks, source->host, 0) == 1 &&
	       SSL_set_tlsext_host_name(tls, source->host) == 1;
}

/* RFC 9103 section 7. "dot" is offered, but a server that ignores ALPN, as NSD 4.6 does, is not
 * turned away for it: the certificate tells who it is. */
static bool prepare_tls(rw_connection_t *connection)
{
	static const uint8_t alpn[] = {3, 'd', 'o', 't'};
	rw_attempt_t *attempt = connection->attempt;
	ERR_clear_error();
	SSL_CTX *context = SSL_CTX_new(TLS_client_method());
	if (context != NULL && !load_authorities(context, attempt)) {
		SSL_CTX_free(context);
		return false;
	}
	SSL *tls = connection->tls = context != NULL ? SSL_new(context) : NULL;
	SSL_CTX_free(context);
	if (tls == NULL || SSL_set_min_proto_version(tls, TLS1_3_VERSION) != 1 ||
	    SSL_set_alpn_protos(tls, alpn, sizeof(alpn)) != 0 ||
	    !expect_host(tls, &attempt->source) || SSL_set_fd(tls, connection->fd) != 1) {
		return rw_attempt_fail(attempt, RW_VERDICT_DROP, "cannot set up TLS");
	}
	/* The last SOA, not the end of the stream, tells that a transfer is whole. */
	SSL_set_options(tls, SSL_OP_IGNORE_UNEXPECTED_EOF);
	return true;
}

static bool open_tls(rw_connection_t *connection)
{
	if (!prepare_tls(connection)) {
		return false;
	}
	for (int status; (status = SSL_connect(connection->tls)) != 1;) {
		if (!wait_for_tls(connection, status)) {
			return false;
		}
	}
	return true;
}

bool rw_connection_open(rw_connection_t *connection, rw_attempt_t *attempt)
{
	*connection = (rw_connection_t){.attempt = attempt, .fd = -1};
	attempt->is_connected = false;
	return open_tcp(connection) &&
	       (attempt->source.scheme != RW_SCHEME_XOT || open_tls(connection));
}

void rw_connection_close(rw_connection_t *connection)
{
	if (connection->tls != NULL && connection->attempt->verdict == RW_VERDICT_SETTLED) {
		SSL_shutdown(connection->tls);
	}
	SSL_free(connection->tls);
	if (connection->fd >= 0) {
		close(connection->fd);
	}
}

/* POLLIN receives, and POLLOUT sends. */
static int move_some(rw_connection_t *connection, short direction, uint8_t *bytes, int size)
{
	if (connection->tls != NULL) {
		return direction == POLLIN ? SSL_read(connection->tls, bytes, size)
					   : SSL_write(connection->tls, bytes, size);
	}
	return direction == POLLIN ? recv(connection->fd, bytes, size, 0)
				   : send(connection->fd, bytes, size, MSG_NOSIGNAL);
}

static bool wait_to_move(rw_connection_t *connection, short direction, int status)
{
	if (connection->tls != NULL) {
		return wait_for_tls(connection, status);
	}
	return status < 0 && errno == EAGAIN ? wait_for(connection, direction)
					     : rw_attempt_fail_cut(connection->attempt);
}

static bool move_all(rw_connection_t *connection, short direction, uint8_t *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		int moved = move_some(connection, direction, bytes + done, size - done);
		if (moved > 0) {
			done += moved;
		} else if (!wait_to_move(connection, direction, moved)) {
			return false;
		}
	}
	connection->attempt->heard_us = rw_clock_us();
	return rw_attempt_may_go_on(connection->attempt);
}

bool rw_connection_send(rw_connection_t *connection, uint8_t *bytes, size_t size)
{
	return move_all(connection, POLLOUT, bytes, size);
}

bool rw_connection_receive(rw_connection_t *connection, uint8_t *bytes, size_t size)
{
	return move_all(connection, POLLIN, bytes, size);
}
