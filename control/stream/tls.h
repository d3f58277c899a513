/* The server's side of TLS, from bytes to bytes. OpenSSL never sees a socket, so however many
 * records there are, a turn costs one read and one write. The stream thread calls, RCU-online,
 * unless noted. */
#pragma once

#include "frames.h"
#include "rootward/credentials.h"
#include "rootward/traffic.h"
#include "tickets.h"

/* What all connections share. It starts as zeros. */
typedef struct rw_tls_service {
	struct ssl_ctx_st *context; /* published by RCU */
	struct bio_method_st *method;
	rw_ticket_keys_t ticket_keys;
	rw_counter_t full, resumed, failed; /* handshakes; any thread reads */
} rw_tls_service_t;

/* The main thread calls both. Open connections keep their certificate, and tickets stay good. */
bool rw_tls_service_use(rw_tls_service_t *service, const rw_credentials_t *credentials,
			rw_error_t *error);
void rw_tls_service_deinit(rw_tls_service_t *service);

typedef enum rw_tls_state {
	RW_TLS_GREETING,
	RW_TLS_OPEN,
	RW_TLS_FINISHED, /* the peer sends no more */
	RW_TLS_BROKEN,
} rw_tls_state_t;

/* One connection. It starts as zeros but for the first two members, and does not move. */
typedef struct rw_tls_link {
	rw_tls_service_t *service;
	rw_transport_t transport;
	rw_tls_state_t state;
	rw_frames_t sealed; /* for the socket */
	/* The rest belongs to tls.c. */
	struct ssl_st *ssl; /* made when the first bytes come */
	const uint8_t *unread;
	size_t unread_size, greeting_size;
} rw_tls_link_t;

/* Takes all the bytes, and adds what they reveal to `plain`. */
void rw_tls_link_receive(rw_tls_link_t *link, const uint8_t *bytes, size_t size,
			 rw_frames_t *plain);
/* Empties `plain` into as few records as will hold it. */
void rw_tls_link_seal(rw_tls_link_t *link, rw_frames_t *plain);
/* Seals a close_notify, if the link is sound. */
void rw_tls_link_finish(rw_tls_link_t *link);
/* The memory that the peer makes it hold, beyond that of an idle link. */
size_t rw_tls_link_held_bytes(const rw_tls_link_t *link);
void rw_tls_link_clear(rw_tls_link_t *link);
