/* A server's certificate chain and private key, read from PEM files. Reading blocks. Once they have
 * their key they do not change, and any thread may use them. */
#pragma once

#include "rootward/error.h"
#include "rootward/layer.h"

RW_LAYER(RW_LAYER_SUPPORT);

typedef struct rw_credentials rw_credentials_t;
struct ssl_ctx_st;

/* The file holds the server's certificate, and then those of its issuers. */
rw_credentials_t *rw_credentials_read(const char *path, rw_error_t *error);
/* Fails unless the key is the certificate's, and OpenSSL will serve the pair. */
bool rw_credentials_read_key(rw_credentials_t *credentials, const char *path, rw_error_t *error);
void rw_credentials_free(rw_credentials_t *credentials);

/* The context takes references of its own. */
bool rw_credentials_install(const rw_credentials_t *credentials, struct ssl_ctx_st *context,
			    rw_error_t *error);
/* The certificate's first host name that is no wildcard, or NULL. The credentials own it. */
const uint8_t *rw_credentials_name(const rw_credentials_t *credentials);
/* Whether the present time is within the certificate's validity. */
bool rw_credentials_are_current(const rw_credentials_t *credentials);
