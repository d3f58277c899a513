#include "authorities.h"

#include <stdlib.h>
#include <string.h>

/* RFC 8310 section 9 asks for TLS 1.2. Any stored certificate is an anchor, as for sources. */
static bool configure(SSL_CTX *tls, const char *path)
{
	static const uint8_t alpn[] = {3, 'd', 'o', 't'};
	SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, NULL);
	X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(tls), X509_V_FLAG_PARTIAL_CHAIN);
	SSL_CTX_set_mode(tls, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
	/* Messages state their length, so a cut stream deceives nobody. */
	SSL_CTX_set_options(tls, SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_RENEGOTIATION);
	int loaded = path[0] != '\0' ? SSL_CTX_load_verify_file(tls, path)
				     : SSL_CTX_set_default_verify_paths(tls);
	return loaded == 1 && SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION) == 1 &&
	       SSL_CTX_set_alpn_protos(tls, alpn, sizeof(alpn)) == 0;
}

static void load(uv_work_t *work)
{
	rw_authorities_t *authorities = work->data;
	SSL_CTX *tls = SSL_CTX_new(TLS_client_method());
	if (tls != NULL && configure(tls, authorities->path)) {
		authorities->tls = tls;
	} else {
		SSL_CTX_free(tls);
	}
	OPENSSL_thread_stop();
}

static void on_loaded(uv_work_t *work, int status)
{
	(void)status;
	rw_authorities_t *authorities = work->data;
	authorities->is_loading = false;
	if (authorities->holders > 1) {
		authorities->loaded(authorities->context);
	}
	rw_authorities_release(authorities);
}

rw_authorities_t *rw_authorities_load(uv_loop_t *loop, const char *path, rw_authorities_fn *loaded,
				      void *context)
{
	size_t path_size = strlen(path) + 1;
	rw_authorities_t *authorities = calloc(1, sizeof(*authorities) + path_size);
	if (authorities == NULL) {
		return NULL;
	}
	memcpy(authorities->path, path, path_size);
	authorities->is_loading = true;
	authorities->holders = 2; /* the caller and the work */
	authorities->loaded = loaded;
	authorities->context = context;
	authorities->work.data = authorities;
	uv_queue_work(loop, &authorities->work, load, on_loaded);
	return authorities;
}

rw_authorities_t *rw_authorities_hold(rw_authorities_t *authorities)
{
	authorities->holders++;
	return authorities;
}

void rw_authorities_release(rw_authorities_t *authorities)
{
	if (authorities != NULL && --authorities->holders == 0) {
		SSL_CTX_free(authorities->tls);
		free(authorities);
	}
}
