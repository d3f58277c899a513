/* The side of the server table that exchanges use: how to ask a server, and what came of it. */
#pragma once

#include "rootward/servers.h"

#define RW_CLIENT_COOKIE_SIZE 8
#define RW_SERVER_COOKIE_MIN 8
#define RW_SERVER_COOKIE_MAX 32

/* The COOKIE option as it is sent: the client's part, then the server's if it is known. */
typedef struct rw_cookie {
	uint8_t bytes[RW_CLIENT_COOKIE_SIZE + RW_SERVER_COOKIE_MAX];
	uint8_t size;
} rw_cookie_t;

/* What some servers cannot cope with. */
typedef enum rw_feature {
	RW_FEATURE_EDNS = 1,
	RW_FEATURE_COOKIE = 2,
	RW_FEATURE_CASE = 4,
	RW_FEATURES_ALL = 7,
} rw_feature_t;

typedef struct rw_approach {
	uint32_t timeout_ms;
	uint8_t features; /* those that the server is not known to lack */
	rw_cookie_t cookie;
} rw_approach_t;

/* Call it only to send: after a rest, this query is the one probe. */
void rw_servers_approach(rw_servers_t *servers, const rw_addr_t *addr, bool patient,
			 uint64_t now_us, rw_approach_t *approach);

void rw_servers_note_reply(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
			   uint64_t now_us);
void rw_servers_note_timeout(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
			     uint64_t now_us);
void rw_servers_note_unreachable(rw_servers_t *servers, const rw_addr_t *addr, uint64_t sent_us,
				 uint64_t now_us);
/* The features are left out for a limited time. */
void rw_servers_note_lack(rw_servers_t *servers, const rw_addr_t *addr, unsigned features,
			  uint64_t now_us);
/* A cookie without a server part says that the server has stopped sending one. */
void rw_servers_note_cookie(rw_servers_t *servers, const rw_addr_t *addr, const rw_cookie_t *cookie,
			    uint64_t now_us);
