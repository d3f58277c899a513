/* One TLS connection, which carries many queries at once and matches replies in any order (RFC
 * 7858 section 3.3). */
#pragma once

#include <openssl/ssl.h>

#include "query.h"
#include "sockets.h"

#define RW_CHANNEL_RIDERS_MAX 256

typedef struct rw_channel rw_channel_t;

/* Why a channel has ended, or cannot be had. */
typedef struct rw_breach {
	int code;	   /* an errno */
	const char *fault; /* static; set if TLS itself failed, which says nothing of the path */
	bool was_open;	   /* the handshake was through, so a new connection may well work */
} rw_breach_t;

/* A query's place on a channel. It is off the channel before either function is called, and they
 * may board and withdraw others. */
typedef struct rw_rider rw_rider_t;
struct rw_rider {
	rw_query_t *query; /* borrowed; boarding sets its ID */
	void (*hear)(rw_rider_t *rider, const uint8_t *wire, size_t size);
	void (*strand)(rw_rider_t *rider, const rw_breach_t *breach);
	rw_channel_t *channel; /* NULL while it is on none */
};

struct rw_channel {
	unsigned rider_count;
	uint64_t boarded_us; /* of the latest query */
	uint64_t heard_us;
	bool is_suspect; /* it has been silent for all of a query's time */
	int fd;		 /* -1 until it connects */
	/* Private. */
	rw_sockets_t *sockets;
	rw_route_t route;
	SSL *tls;
	SSL_SESSION **session;
	bool is_open;
	bool wants_room;
	uint16_t next_id;
	size_t out_size, in_size;
	rw_rider_t *riders[RW_CHANNEL_RIDERS_MAX]; /* by the low byte of the ID */
	uint8_t out[RW_MESSAGE_MAX];
	uint8_t in[sizeof(uint16_t) + RW_MESSAGE_MAX];
};

/* It resumes `*session` and keeps it up. Both pointers are borrowed. NULL without memory. */
rw_channel_t *rw_channel_new(rw_sockets_t *sockets, const rw_route_t *route, SSL_SESSION **session);
/* Nobody is on it. */
void rw_channel_free(rw_channel_t *channel);
/* `name` is a host name or an address. `owner` is noted for the socket. */
bool rw_channel_connect(rw_channel_t *channel, SSL_CTX *context, const char *name, void *owner,
			rw_breach_t *breach);

bool rw_channel_has_room(const rw_channel_t *channel);
/* Queues the query. It goes out, along with others, when the channel is next served. */
void rw_channel_board(rw_channel_t *channel, rw_rider_t *rider, uint64_t now_us);
void rw_rider_withdraw(rw_rider_t *rider);

/* The socket may be ready. False if the channel has ended. */
bool rw_channel_serve(rw_channel_t *channel, rw_breach_t *breach);
/* Tells all riders, which must not be able to board it again, and frees it. */
void rw_channel_abandon(rw_channel_t *channel, const rw_breach_t *breach);
