#include "channel.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "rootward/clock.h"

enum {
	PREFIX_SIZE = 2,
	READS_PER_TURN = 64, /* so that a server that never pauses cannot hold the thread */
};

rw_channel_t *rw_channel_new(rw_sockets_t *sockets, const rw_route_t *route, SSL_SESSION **session)
{
	rw_channel_t *channel = malloc(sizeof(*channel));
	if (channel != NULL) {
		memset(channel, 0, offsetof(rw_channel_t, out));
		channel->fd = -1;
		channel->sockets = sockets;
		channel->route = *route;
		channel->session = session;
		channel->wants_room = true;
	}
	return channel;
}

void rw_channel_free(rw_channel_t *channel)
{
	if (channel == NULL) {
		return;
	}
	if (channel->is_open) {
		SSL_shutdown(channel->tls);
	}
	SSL_free(channel->tls);
	if (channel->fd >= 0) {
		rw_sockets_release(channel->sockets, SOCK_STREAM, &channel->route, channel->fd);
	}
	free(channel);
}

static bool expect_name(SSL *tls, const char *name)
{
	X509_VERIFY_PARAM *checks = SSL_get0_param(tls);
	if (X509_VERIFY_PARAM_set1_ip_asc(checks, name) == 1) {
		return true;
	}
	/* RFC 8310 section 8.1: the subject's common name does not count. */
	X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS |
							X509_CHECK_FLAG_NEVER_CHECK_SUBJECT);
	return X509_VERIFY_PARAM_set1_host(checks, name, 0) == 1 &&
	       SSL_set_tlsext_host_name(tls, name) == 1;
}

bool rw_channel_connect(rw_channel_t *channel, SSL_CTX *context, const char *name, void *owner,
			rw_breach_t *breach)
{
	if (context == NULL) {
		*breach = (rw_breach_t){.code = EPROTO, .fault = "cannot load the CA certificates"};
		return false;
	}
	int fd = rw_sockets_connect(channel->sockets, SOCK_STREAM, &channel->route, owner);
	if (fd < 0) {
		*breach = (rw_breach_t){.code = -fd};
		return false;
	}
	channel->fd = fd;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	SSL *tls = channel->tls = SSL_new(context);
	if (tls == NULL || !expect_name(tls, name) || SSL_set_fd(tls, fd) != 1) {
		*breach = (rw_breach_t){.code = ENOMEM};
		return false;
	}
	/* A ticket is used once (RFC 8446 appendix C.4). */
	SSL_set_session(tls, *channel->session);
	SSL_SESSION_free(*channel->session);
	*channel->session = NULL;
	return true;
}

static void watch(rw_channel_t *channel, bool wants_room)
{
	if (wants_room != channel->wants_room &&
	    rw_sockets_watch_stream(channel->sockets, channel->fd, wants_room) == 0) {
		channel->wants_room = wants_room;
	}
}

bool rw_channel_has_room(const rw_channel_t *channel)
{
	return channel->rider_count < RW_CHANNEL_RIDERS_MAX &&
	       channel->out_size + PREFIX_SIZE + RW_QUERY_MAX <= sizeof(channel->out);
}

static rw_rider_t **seat_of(rw_channel_t *channel, uint16_t id)
{
	return &channel->riders[id % RW_CHANNEL_RIDERS_MAX];
}

/* Nobody can forge a reply here, so IDs are counted: no two in flight are then the same. */
void rw_channel_board(rw_channel_t *channel, rw_rider_t *rider, uint64_t now_us)
{
	while (*seat_of(channel, channel->next_id) != NULL) {
		channel->next_id++;
	}
	rw_query_t *query = rider->query;
	*seat_of(channel, channel->next_id) = rider;
	rw_write16(query->wire, channel->next_id++);
	rider->channel = channel;
	channel->rider_count++;
	channel->boarded_us = now_us;

	rw_write16(channel->out + channel->out_size, query->size);
	memcpy(channel->out + channel->out_size + PREFIX_SIZE, query->wire, query->size);
	channel->out_size += PREFIX_SIZE + query->size;
	if (channel->is_open) {
		watch(channel, true);
	}
}

void rw_rider_withdraw(rw_rider_t *rider)
{
	if (rider->channel != NULL) {
		*seat_of(rider->channel, rw_read16(rider->query->wire)) = NULL;
		rider->channel->rider_count--;
		rider->channel = NULL;
	}
}

static const char *certificate_fault(long verdict)
{
	switch (verdict) {
	case X509_V_OK:
		return "the TLS handshake failed";
	case X509_V_ERR_HOSTNAME_MISMATCH:
	case X509_V_ERR_IP_ADDRESS_MISMATCH:
		return "the certificate is not for the tls-name";
	case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
	case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
	case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
		return "the certificate is from no trusted authority";
	default:
		return X509_verify_cert_error_string(verdict);
	}
}

/* After an OpenSSL call that gave `status`: true if it only has to wait. */
static bool is_waiting(rw_channel_t *channel, int status, rw_breach_t *breach)
{
	int code = errno;
	int cause = SSL_get_error(channel->tls, status);
	if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_WANT_WRITE) {
		return true;
	}
	bool is_system = cause == SSL_ERROR_SYSCALL && code != 0;
	*breach =
		(rw_breach_t){.code = is_system ? code : ECONNRESET, .was_open = channel->is_open};
	if (cause == SSL_ERROR_SSL && !channel->is_open) {
		breach->fault = certificate_fault(SSL_get_verify_result(channel->tls));
	}
	channel->is_open = cause == SSL_ERROR_ZERO_RETURN && channel->is_open;
	return false;
}

static bool send_queued(rw_channel_t *channel, rw_breach_t *breach)
{
	while (channel->out_size > 0) {
		ERR_clear_error();
		int sent = SSL_write(channel->tls, channel->out, (int)channel->out_size);
		if (sent <= 0) {
			return is_waiting(channel, sent, breach);
		}
		channel->out_size -= sent;
		memmove(channel->out, channel->out + sent, channel->out_size);
	}
	return true;
}

/* Tickets come before the first reply. A copy outlasts a connection that ends badly. */
static void keep_session(rw_channel_t *channel)
{
	const SSL_SESSION *session = SSL_get0_session(channel->tls);
	if (session != NULL && SSL_SESSION_is_resumable(session)) {
		SSL_SESSION_free(*channel->session);
		*channel->session = SSL_SESSION_dup(session);
	}
}

/* A reply that matches nobody is most often to a query that was given up. */
static void deliver(rw_channel_t *channel, const uint8_t *wire, size_t size)
{
	rw_rider_t *rider = size >= RW_HEADER_SIZE ? *seat_of(channel, rw_read16(wire)) : NULL;
	if (rider == NULL || rw_query_match(rider->query, wire, size) == RW_MATCH_NONE) {
		return;
	}
	if (channel->heard_us == 0) {
		keep_session(channel);
	}
	channel->heard_us = rw_clock_us();
	channel->is_suspect = false;
	rw_rider_withdraw(rider);
	rider->hear(rider, wire, size);
}

static void deliver_whole_messages(rw_channel_t *channel)
{
	size_t at = 0;
	while (channel->in_size - at >= PREFIX_SIZE) {
		size_t size = rw_read16(channel->in + at);
		if (channel->in_size - at - PREFIX_SIZE < size) {
			break;
		}
		deliver(channel, channel->in + at + PREFIX_SIZE, size);
		at += PREFIX_SIZE + size;
	}
	channel->in_size -= at;
	memmove(channel->in, channel->in + at, channel->in_size);
}

/* The socket tells of what is left, unless OpenSSL has taken it already. */
static bool receive(rw_channel_t *channel, rw_breach_t *breach)
{
	for (unsigned i = 0; i < READS_PER_TURN || SSL_pending(channel->tls) > 0; i++) {
		ERR_clear_error();
		int size = SSL_read(channel->tls, channel->in + channel->in_size,
				    (int)(sizeof(channel->in) - channel->in_size));
		if (size <= 0) {
			return is_waiting(channel, size, breach);
		}
		channel->in_size += size;
		deliver_whole_messages(channel);
	}
	return true;
}

static bool shake_hands(rw_channel_t *channel, rw_breach_t *breach)
{
	ERR_clear_error();
	int status = SSL_connect(channel->tls);
	channel->is_open = status == 1;
	return channel->is_open || is_waiting(channel, status, breach);
}

bool rw_channel_serve(rw_channel_t *channel, rw_breach_t *breach)
{
	if (!channel->is_open && !shake_hands(channel, breach)) {
		return false;
	}
	if (channel->is_open && !(receive(channel, breach) && send_queued(channel, breach))) {
		return false;
	}
	watch(channel, SSL_want_write(channel->tls));
	return true;
}

void rw_channel_abandon(rw_channel_t *channel, const rw_breach_t *breach)
{
	for (size_t i = 0; i < RW_CHANNEL_RIDERS_MAX; i++) {
		rw_rider_t *rider = channel->riders[i];
		if (rider != NULL) {
			rw_rider_withdraw(rider);
			rider->strand(rider, breach);
		}
	}
	rw_channel_free(channel);
}
