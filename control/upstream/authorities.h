/* The CA certificates that TLS servers are checked against. A store takes long to read, so that is
 * done beside the loop. */
#pragma once

#include <openssl/ssl.h>
#include <stdbool.h>
#include <uv.h>

typedef struct rw_authorities rw_authorities_t;
typedef void rw_authorities_fn(void *context);

struct rw_authorities {
	bool is_loading;
	SSL_CTX *tls; /* once it has loaded; NULL if that failed */
	uv_work_t work;
	unsigned holders;
	rw_authorities_fn *loaded;
	void *context;
	char path[]; /* empty for the system's store */
};

/* `loaded` is called from the loop, if anyone still holds them then. NULL without memory. */
rw_authorities_t *rw_authorities_load(uv_loop_t *loop, const char *path, rw_authorities_fn *loaded,
				      void *context);
rw_authorities_t *rw_authorities_hold(rw_authorities_t *authorities);
void rw_authorities_release(rw_authorities_t *authorities);
