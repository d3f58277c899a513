#include <stdlib.h>

#include "observations.h"
#include "rootward/hash.h"
#include "rootward/random.h"

#define MS UINT64_C(1000)
#define SECOND UINT64_C(1000000)

enum {
	WAYS = 4,
	TIMEOUT_UNKNOWN_MS = 400,  /* reaches nearly any place on earth */
	TIMEOUT_MIN_MS = 200,	   /* a near server may still be busy */
	TIMEOUT_MAX_MS = 3000,	   /* leaves a client's patience room for another server */
	TIMEOUT_PATIENT_MS = 2000, /* a forwarder may have a whole resolution to do */
	STRIKES_TO_REST = 4,
	STRIKES_MAX = 9, /* where both the timeout and the rest have reached their limits */
	LOSS_ALL = 256,
};

#define REST_MAX_US (30 * SECOND)
#define REST_UNREACHABLE_MAX_US (4 * SECOND) /* finding out again costs no timeout */
#define ALIVE_US (10 * SECOND)		     /* a server that answered this lately is only lossy */
#define FORGIVE_US (60 * SECOND)	     /* longer than any rest and its probe */
#define FORGET_US (900 * SECOND)	     /* routes change */
#define LACK_US (600 * SECOND) /* short, as a server without EDNS cannot be validated */

typedef struct server {
	rw_addr_t addr;
	uint32_t srtt_us; /* 0 until it is measured */
	uint32_t rttvar_us;
	uint8_t strikes; /* back-offs since the last reply */
	uint8_t loss;	 /* the smoothed share of lost queries, out of LOSS_ALL */
	uint8_t lacks;
	uint64_t used_us;
	uint64_t replied_us;
	uint64_t struck_us;
	uint64_t lost_us;
	uint64_t rests_until_us;
	uint64_t lacks_until_us;
	rw_cookie_t cookie;
} server_t;

struct rw_servers {
	size_t set_count;
	server_t entries[];
};

rw_servers_t *rw_servers_new(size_t bytes)
{
	size_t set_bytes = WAYS * sizeof(server_t);
	size_t set_count = RW_MAX(bytes, sizeof(rw_servers_t) + set_bytes) - sizeof(rw_servers_t);
	set_count /= set_bytes;
	rw_servers_t *servers = calloc(1, sizeof(*servers) + set_count * set_bytes);
	if (servers != NULL) {
		servers->set_count = set_count;
	}
	return servers;
}

void rw_servers_free(rw_servers_t *servers)
{
	free(servers);
}

/* The index of the address's entry, or else of the least recently used one of its set. */
static size_t locate(const rw_servers_t *servers, const rw_addr_t *addr)
{
	size_t first = rw_hash(addr, sizeof(*addr), 0) % servers->set_count * WAYS;
	size_t oldest = first;
	for (size_t i = first; i < first + WAYS; i++) {
		if (rw_addr_equal(&servers->entries[i].addr, addr)) {
			return i;
		}
		if (servers->entries[i].used_us < servers->entries[oldest].used_us) {
			oldest = i;
		}
	}
	return oldest;
}

static bool describes(const server_t *server, const rw_addr_t *addr, uint64_t now_us)
{
	return rw_addr_equal(&server->addr, addr) && now_us < server->used_us + FORGET_US;
}

static bool is_forgiven(const server_t *server, uint64_t now_us)
{
	return now_us >= server->lost_us + FORGIVE_US;
}

/* The address's entry, made if need be, and without what has aged out. */
static server_t *claim(rw_servers_t *servers, const rw_addr_t *addr, uint64_t now_us)
{
	server_t *server = &servers->entries[locate(servers, addr)];
	if (!describes(server, addr, now_us)) {
		/* A random client cookie for each server, as RFC 9018 section 3 asks. */
		*server = (server_t){.addr = *addr, .cookie.size = RW_CLIENT_COOKIE_SIZE};
		rw_random_bytes(server->cookie.bytes, RW_CLIENT_COOKIE_SIZE);
	}
	if (is_forgiven(server, now_us)) {
		server->strikes = 0;
		server->loss = 0;
	}
	if (now_us >= server->lacks_until_us) {
		server->lacks = 0;
	}
	server->used_us = now_us;
	return server;
}

/* RFC 6298, with a margin of at least half the mean: the variance of a steady path tends to 0. */
static uint32_t timeout_ms(const server_t *server)
{
	uint32_t timeout = TIMEOUT_UNKNOWN_MS;
	if (server->srtt_us != 0) {
		uint32_t margin_us = RW_MAX(4 * server->rttvar_us, server->srtt_us / 2);
		timeout = RW_MAX((server->srtt_us + margin_us) / MS, TIMEOUT_MIN_MS);
	}
	return RW_MIN(timeout << server->strikes, TIMEOUT_MAX_MS);
}

uint32_t rw_servers_cost(const rw_servers_t *servers, const rw_addr_t *addr, uint64_t now_us)
{
	const server_t *server = &servers->entries[locate(servers, addr)];
	if (!describes(server, addr, now_us)) {
		return RW_SERVER_COST_UNKNOWN;
	}
	if (now_us < server->rests_until_us) {
		return RW_SERVER_COST_DOWN;
	}
	uint32_t rtt = server->srtt_us != 0 ? server->srtt_us / MS : RW_SERVER_COST_UNKNOWN;
	if (is_forgiven(server, now_us)) {
		return rtt;
	}
	unsigned loss = server->strikes > 0 ? LOSS_ALL : server->loss;
	return rtt + timeout_ms(server) * loss / LOSS_ALL;
}

void rw_servers_approach(rw_servers_t *servers, const rw_addr_t *addr, bool patient,
			 uint64_t now_us, rw_approach_t *approach)
{
	server_t *server = claim(servers, addr, now_us);
	uint32_t timeout = timeout_ms(server);
	approach->timeout_ms = patient ? RW_MAX(timeout, TIMEOUT_PATIENT_MS) : timeout;
	approach->features = RW_FEATURES_ALL & ~server->lacks;
	approach->cookie = server->cookie;
	if (server->rests_until_us != 0 && now_us >= server->rests_until_us) {
		server->rests_until_us = now_us + approach->timeout_ms * MS;
	}
}

static void smooth_rtt(server_t *server, uint32_t rtt_us)
{
	if (server->srtt_us == 0) {
		server->srtt_us = rtt_us;
		server->rttvar_us = rtt_us / 2;
		return;
	}
	uint32_t deviation = RW_MAX(server->srtt_us, rtt_us) - RW_MIN(server->srtt_us, rtt_us);
	server->rttvar_us = (3 * server->rttvar_us + deviation) / 4;
	server->srtt_us = (7 * server->srtt_us + rtt_us) / 8;
}

void rw_servers_note_reply(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
			   uint64_t now_us)
{
	server_t *server = claim(servers, addr, now_us);
	/* More than any timeout means that this process was stopped, or that the clock jumped. */
	if (now_us - sent_us <= TIMEOUT_MAX_MS * MS) {
		smooth_rtt(server, RW_MAX(now_us - sent_us, 1));
	}
	server->loss = server->loss * 7 / 8;
	server->strikes = 0;
	server->rests_until_us = 0;
	server->replied_us = now_us;
}

/* Queries that were in flight together earn one strike, and none if the server has replied since.
 * Returns whether this one counts. */
static bool strike(server_t *server, uint64_t sent_us, uint64_t now_us)
{
	server->loss = (server->loss * 7 + LOSS_ALL - 1) / 8;
	server->lost_us = now_us;
	if (sent_us < server->struck_us || sent_us < server->replied_us) {
		return false;
	}
	server->strikes = RW_MIN(server->strikes + 1, STRIKES_MAX);
	server->struck_us = now_us;
	return true;
}

void rw_servers_note_timeout(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
			     uint64_t now_us)
{
	server_t *server = claim(servers, addr, now_us);
	if (strike(server, sent_us, now_us) && server->strikes >= STRIKES_TO_REST &&
	    now_us >= server->replied_us + ALIVE_US) {
		uint64_t rest_us = SECOND << (server->strikes - STRIKES_TO_REST);
		server->rests_until_us = now_us + RW_MIN(rest_us, REST_MAX_US);
	}
}

void rw_servers_note_unreachable(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
				 uint64_t now_us)
{
	server_t *server = claim(servers, addr, now_us);
	if (strike(server, sent_us, now_us)) {
		uint64_t rest_us = SECOND << (server->strikes - 1);
		server->rests_until_us = now_us + RW_MIN(rest_us, REST_UNREACHABLE_MAX_US);
	}
}

void rw_servers_note_lack(rw_servers_t *servers, const rw_addr_t *addr, unsigned features,
			  uint64_t now_us)
{
	server_t *server = claim(servers, addr, now_us);
	if (server->lacks == 0) {
		server->lacks_until_us = now_us + LACK_US;
	}
	server->lacks |= features;
}

void rw_servers_note_cookie(rw_servers_t *servers, const rw_addr_t *addr, const rw_cookie_t *cookie,
			    uint64_t now_us)
{
	claim(servers, addr, now_us)->cookie = *cookie;
}
