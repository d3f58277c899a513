#include "pool.h"

#include <errno.h>
#include <stdlib.h>

#include "authorities.h"
#include "rootward/clock.h"

enum {
	PEERS_MAX = 256,
	SOUND_CHANNELS_MAX = 4,
	CHANNELS_MAX = 8, /* with suspect ones, which go when their last query does */
	CROWD = 64,	  /* queries in flight on every channel, before another is opened */
	TICK_MS = 1000,
};

#define SECOND_US UINT64_C(1000000)
/* Most servers close sooner. It is far below what a NAT forgets. */
#define CHANNEL_IDLE_US (20 * SECOND_US)
#define PEER_IDLE_US (600 * SECOND_US) /* how long a session ticket is kept */
#define HOLD_US (2 * SECOND_US)	       /* between handshakes with a server that fails them */

struct rw_peer {
	rw_peer_t *next;
	rw_pool_t *pool;
	rw_addr_t server;
	rw_authorities_t *authorities;
	SSL_SESSION *session;
	rw_channel_t *channels[CHANNELS_MAX];
	uint64_t used_us;
	uint64_t held_until_us;
	rw_breach_t hold; /* why */
	bool is_retired;
	char name[];
};

struct rw_pool {
	uv_poll_t poll;
	uv_timer_t ticker;
	unsigned open_handles;
	rw_sockets_t sockets; /* the owner of each is its peer */
	rw_peer_t *peers;
};

static void end_channel(rw_peer_t *peer, size_t index, const rw_breach_t *breach)
{
	rw_channel_t *channel = peer->channels[index];
	peer->channels[index] = NULL;
	if (breach->fault != NULL) {
		peer->hold = *breach;
		peer->held_until_us = rw_clock_us() + HOLD_US;
	}
	rw_channel_abandon(channel, breach);
}

static void serve(rw_peer_t *peer, int fd)
{
	for (size_t i = 0; peer != NULL && i < CHANNELS_MAX; i++) {
		rw_channel_t *channel = peer->channels[i];
		if (channel != NULL && channel->fd == fd) {
			rw_breach_t breach;
			if (!rw_channel_serve(channel, &breach)) {
				end_channel(peer, i, &breach);
			}
			return;
		}
	}
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
	(void)status;
	(void)events;
	rw_pool_t *pool = poll->data;
	int fds[RW_SOCKETS_BATCH];
	size_t count = rw_sockets_ready(&pool->sockets, fds);
	for (size_t i = 0; i < count; i++) {
		serve(pool->sockets.owners[fds[i]], fds[i]);
	}
}

/* True also while it has to wait for the authorities. */
static bool connect_channel(rw_peer_t *peer, rw_channel_t *channel, rw_breach_t *breach)
{
	return channel->fd >= 0 || peer->authorities->is_loading ||
	       rw_channel_connect(channel, peer->authorities->tls, peer->name, peer, breach);
}

static void on_authorities(void *context)
{
	const rw_pool_t *pool = context;
	for (rw_peer_t *peer = pool->peers; peer != NULL; peer = peer->next) {
		for (size_t i = 0; i < CHANNELS_MAX; i++) {
			rw_breach_t breach;
			if (peer->channels[i] != NULL &&
			    !connect_channel(peer, peer->channels[i], &breach)) {
				end_channel(peer, i, &breach);
			}
		}
	}
}

static void peer_free(rw_peer_t *peer)
{
	for (size_t i = 0; i < CHANNELS_MAX; i++) {
		rw_channel_free(peer->channels[i]);
	}
	SSL_SESSION_free(peer->session);
	rw_authorities_release(peer->authorities);
	free(peer);
}

/* True if any is left. */
static bool close_idle_channels(rw_peer_t *peer, uint64_t now_us)
{
	bool has_any = false;
	for (size_t i = 0; i < CHANNELS_MAX; i++) {
		rw_channel_t *channel = peer->channels[i];
		if (channel != NULL && channel->rider_count == 0 &&
		    (peer->is_retired || channel->is_suspect ||
		     now_us >= channel->boarded_us + CHANNEL_IDLE_US)) {
			rw_channel_free(channel);
			peer->channels[i] = NULL;
		}
		has_any |= peer->channels[i] != NULL;
	}
	return has_any;
}

static void on_tick(uv_timer_t *ticker)
{
	rw_pool_t *pool = ticker->data;
	uint64_t now_us = rw_clock_us();
	for (rw_peer_t **link = &pool->peers; *link != NULL;) {
		rw_peer_t *peer = *link;
		peer->is_retired |= now_us >= peer->used_us + PEER_IDLE_US;
		if (close_idle_channels(peer, now_us) || !peer->is_retired) {
			link = &peer->next;
		} else {
			*link = peer->next;
			peer_free(peer);
		}
	}
}

rw_pool_t *rw_pool_new(uv_loop_t *loop)
{
	rw_pool_t *pool = calloc(1, sizeof(*pool));
	if (pool == NULL) {
		return NULL;
	}
	if (rw_sockets_init(&pool->sockets) < 0 ||
	    uv_poll_init(loop, &pool->poll, pool->sockets.epoll_fd) < 0) {
		rw_sockets_free(&pool->sockets);
		free(pool);
		return NULL;
	}
	pool->open_handles = 2;
	pool->poll.data = pool;
	pool->ticker.data = pool;
	uv_poll_start(&pool->poll, UV_READABLE, on_ready);
	uv_timer_init(loop, &pool->ticker);
	uv_timer_start(&pool->ticker, on_tick, TICK_MS, TICK_MS);
	return pool;
}

static void on_closed(uv_handle_t *handle)
{
	rw_pool_t *pool = handle->data;
	if (--pool->open_handles > 0) {
		return;
	}
	while (pool->peers != NULL) {
		rw_peer_t *peer = pool->peers;
		pool->peers = peer->next;
		peer_free(peer);
	}
	rw_sockets_free(&pool->sockets);
	free(pool);
}

void rw_pool_close(rw_pool_t *pool)
{
	if (pool != NULL) {
		uv_close((uv_handle_t *)&pool->poll, on_closed);
		uv_close((uv_handle_t *)&pool->ticker, on_closed);
	}
}

void rw_pool_renew(rw_pool_t *pool)
{
	for (rw_peer_t *peer = pool != NULL ? pool->peers : NULL; peer != NULL; peer = peer->next) {
		peer->is_retired = true;
	}
}

/* `shared` may be NULL. */
static rw_peer_t *add_peer(rw_pool_t *pool, const rw_addr_t *server, const rw_tls_terms_t *terms,
			   rw_authorities_t *shared)
{
	size_t name_size = strlen(terms->name) + 1;
	rw_peer_t *peer = calloc(1, sizeof(*peer) + name_size);
	if (peer == NULL) {
		return NULL;
	}
	peer->authorities = shared != NULL ? rw_authorities_hold(shared)
					   : rw_authorities_load(pool->poll.loop, terms->ca_file,
								 on_authorities, pool);
	if (peer->authorities == NULL) {
		peer_free(peer);
		return NULL;
	}
	memcpy(peer->name, terms->name, name_size);
	peer->pool = pool;
	peer->server = *server;
	peer->used_us = rw_clock_us();
	peer->next = pool->peers;
	pool->peers = peer;
	return peer;
}

rw_peer_t *rw_pool_peer(rw_pool_t *pool, const rw_addr_t *server, const rw_tls_terms_t *terms)
{
	rw_authorities_t *shared = NULL;
	size_t count = 0;
	for (rw_peer_t *peer = pool->peers; peer != NULL; peer = peer->next, count++) {
		if (peer->is_retired || strcmp(peer->authorities->path, terms->ca_file) != 0) {
			continue;
		}
		if (rw_addr_equal(&peer->server, server) && strcmp(peer->name, terms->name) == 0) {
			return peer;
		}
		shared = peer->authorities;
	}
	return count < PEERS_MAX ? add_peer(pool, server, terms, shared) : NULL;
}

/* The first that is not crowded, so that spare ones fall idle. Else a free place; else the least
 * crowded; else NULL. */
static rw_channel_t **choose_channel(rw_peer_t *peer)
{
	rw_channel_t **vacant = NULL, **best = NULL;
	size_t sound = 0;
	for (rw_channel_t **place = peer->channels; place < peer->channels + CHANNELS_MAX;
	     place++) {
		if (*place == NULL) {
			vacant = vacant != NULL ? vacant : place;
			continue;
		}
		sound += !(*place)->is_suspect;
		if ((*place)->is_suspect || !rw_channel_has_room(*place)) {
			continue;
		}
		if ((*place)->rider_count < CROWD) {
			return place;
		}
		best = best == NULL || (*place)->rider_count < (*best)->rider_count ? place : best;
	}
	return vacant != NULL && sound < SOUND_CHANNELS_MAX ? vacant : best;
}

static rw_channel_t *open_channel(rw_peer_t *peer, const rw_addr_t *source, uint64_t now_us,
				  rw_breach_t *breach)
{
	if (now_us < peer->held_until_us) {
		*breach = peer->hold;
		return NULL;
	}
	const rw_route_t route = {*source, peer->server};
	rw_channel_t *channel = rw_channel_new(&peer->pool->sockets, &route, &peer->session);
	if (channel != NULL && !connect_channel(peer, channel, breach)) {
		rw_channel_free(channel);
		return NULL;
	}
	return channel;
}

bool rw_peer_board(rw_peer_t *peer, const rw_addr_t *source, rw_rider_t *rider, uint64_t now_us,
		   rw_breach_t *breach)
{
	*breach = (rw_breach_t){.code = ENOBUFS};
	peer->used_us = now_us;
	rw_channel_t **place = choose_channel(peer);
	if (place != NULL && *place == NULL) {
		*place = open_channel(peer, source, now_us, breach);
	}
	if (place == NULL || *place == NULL) {
		return false;
	}
	rw_channel_board(*place, rider, now_us);
	return true;
}
