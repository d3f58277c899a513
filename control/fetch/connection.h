/* An attempt's TCP or TLS connection. The calls block, within the attempt's limits. Those that
 * return false have set its verdict. */
#pragma once

#include <openssl/ssl.h>

#include "attempt.h"

typedef struct rw_connection {
	rw_attempt_t *attempt;
	int fd;
	SSL *tls; /* or NULL */
} rw_connection_t;

/* It needs closing even after a failure. */
bool rw_connection_open(rw_connection_t *connection, rw_attempt_t *attempt);
void rw_connection_close(rw_connection_t *connection);
/* Both move exactly `size` bytes. */
bool rw_connection_send(rw_connection_t *connection, uint8_t *bytes, size_t size);
bool rw_connection_receive(rw_connection_t *connection, uint8_t *bytes, size_t size);
