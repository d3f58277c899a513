#include "tls.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>

#include "rootward/clock.h"
#include "rootward/rcu.h"

/* For TLS 1.2: forward secrecy and AEAD, as RFC 9325 and RFC 9113 section 9.2.2 ask. */
#define CIPHERS "ECDHE+AESGCM:ECDHE+CHACHA20"

/* What OpenSSL wants of a ticket callback. */
enum { TICKET_ERROR = -1, TICKET_NONE, TICKET_SEALED, TICKET_OPENED_AND_RENEWED };

static int read_unread(BIO *bio, char *bytes, int capacity)
{
	rw_tls_link_t *link = BIO_get_data(bio);
	if (link->unread_size == 0) {
		BIO_set_retry_read(bio);
		return -1;
	}
	BIO_clear_retry_flags(bio);
	size_t size = RW_MIN(link->unread_size, (size_t)capacity);
	memcpy(bytes, link->unread, size);
	link->unread += size;
	link->unread_size -= size;
	return (int)size;
}

static int write_sealed(BIO *bio, const char *bytes, int size)
{
	rw_tls_link_t *link = BIO_get_data(bio);
	BIO_clear_retry_flags(bio);
	return rw_frames_add_bytes(&link->sealed, (const uint8_t *)bytes, size) ? size : -1;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
	(void)bio;
	(void)number;
	(void)pointer;
	return command == BIO_CTRL_FLUSH;
}

static rw_tls_link_t *link_of(const SSL *ssl)
{
	return BIO_get_data(SSL_get_rbio(ssl));
}

/* DoT is older than its token, so it does without. An HTTP/1.1 client is told at once. */
static int select_protocol(SSL *ssl, const uint8_t **chosen, uint8_t *chosen_size,
			   const uint8_t *offers, unsigned size, void *context)
{
	(void)context;
	bool is_doh = link_of(ssl)->transport == RW_TRANSPORT_DOH;
	const char *token = is_doh ? "h2" : "dot";
	for (size_t at = 0; at < size; at += offers[at] + 1U) {
		if (offers[at] == strlen(token) && offers[at] < size - at &&
		    memcmp(offers + at + 1, token, offers[at]) == 0) {
			*chosen = offers + at + 1;
			*chosen_size = offers[at];
			return SSL_TLSEXT_ERR_OK;
		}
	}
	return is_doh ? SSL_TLSEXT_ERR_ALERT_FATAL : SSL_TLSEXT_ERR_NOACK;
}

static int key_ticket(SSL *ssl, uint8_t *name, uint8_t *iv, EVP_CIPHER_CTX *cipher,
		      EVP_MAC_CTX *mac, int seals)
{
	rw_ticket_keys_t *keys = &link_of(ssl)->service->ticket_keys;
	uint64_t now_s = rw_clock_seconds(rw_clock_us());
	const rw_ticket_key_t *key = seals ? rw_ticket_keys_current(keys, now_s)
					   : rw_ticket_keys_find(keys, name, now_s);
	if (key == NULL || (seals && RAND_bytes(iv, EVP_MAX_IV_LENGTH) != 1)) {
		return TICKET_NONE;
	}
	if (seals) {
		memcpy(name, key->name, sizeof(key->name));
	}
	char digest[] = "SHA256";
	const OSSL_PARAM parameters[] = {
		OSSL_PARAM_construct_octet_string(OSSL_MAC_PARAM_KEY, (void *)key->mac,
						  sizeof(key->mac)),
		OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest, 0),
		OSSL_PARAM_construct_end(),
	};
	if (EVP_CipherInit_ex(cipher, EVP_aes_256_cbc(), NULL, key->cipher, iv, seals) != 1 ||
	    EVP_MAC_CTX_set_params(mac, parameters) != 1) {
		return TICKET_ERROR;
	}
	return seals ? TICKET_SEALED : TICKET_OPENED_AND_RENEWED;
}

static bool configure(SSL_CTX *context)
{
	SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
	SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
	SSL_CTX_set_read_ahead(context, 1);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF); /* tickets cost no memory */
	SSL_CTX_set_timeout(context, (long)RW_TICKET_PERIOD_S);
	SSL_CTX_set_alpn_select_cb(context, select_protocol, NULL);
	return SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1 &&
	       SSL_CTX_set_cipher_list(context, CIPHERS) == 1 &&
	       SSL_CTX_set_num_tickets(context, 1) == 1 &&
	       SSL_CTX_set_tlsext_ticket_key_evp_cb(context, key_ticket) == 1;
}

static bool make_method(rw_tls_service_t *service)
{
	service->method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "frames");
	return service->method != NULL && BIO_meth_set_read(service->method, read_unread) == 1 &&
	       BIO_meth_set_write(service->method, write_sealed) == 1 &&
	       BIO_meth_set_ctrl(service->method, control) == 1;
}

static void release_context(void *context)
{
	SSL_CTX_free(context);
}

bool rw_tls_service_use(rw_tls_service_t *service, const rw_credentials_t *credentials,
			rw_error_t *error)
{
	SSL_CTX *context = SSL_CTX_new(TLS_server_method());
	bool is_made = context != NULL && configure(context) &&
		       (service->method != NULL || make_method(service));
	if (!is_made || !rw_credentials_install(credentials, context, error)) {
		SSL_CTX_free(context);
		return is_made ? false : rw_fail(error, "cannot set up TLS");
	}
	rw_rcu_retire(rw_rcu_swap(&service->context, context), release_context);
	return true;
}

void rw_tls_service_deinit(rw_tls_service_t *service)
{
	SSL_CTX_free(service->context);
	BIO_meth_free(service->method);
	explicit_bzero(service, sizeof(*service));
}

static bool begin(rw_tls_link_t *link)
{
	link->ssl = SSL_new(rw_rcu_load(&link->service->context));
	BIO *bio = link->ssl != NULL ? BIO_new(link->service->method) : NULL;
	if (bio == NULL) {
		return false;
	}
	BIO_set_data(bio, link);
	BIO_set_init(bio, 1);
	SSL_set_bio(link->ssl, bio, bio);
	SSL_set_accept_state(link->ssl);
	return true;
}

/* An error that stayed in the thread's queue would be blamed on the next connection. */
static void break_off(rw_tls_link_t *link)
{
	link->state = RW_TLS_BROKEN;
	ERR_clear_error();
}

static void greet(rw_tls_link_t *link)
{
	rw_tls_service_t *service = link->service;
	link->greeting_size += link->unread_size;
	bool has_begun = link->ssl != NULL || begin(link);
	int status = has_begun ? SSL_do_handshake(link->ssl) : 0;
	if (status == 1) {
		link->state = RW_TLS_OPEN;
		link->greeting_size = 0;
		rw_counter_add(SSL_session_reused(link->ssl) ? &service->resumed : &service->full,
			       1);
	} else if (!has_begun || SSL_get_error(link->ssl, status) != SSL_ERROR_WANT_READ) {
		rw_counter_add(&service->failed, 1);
		break_off(link);
	}
}

static void reveal(rw_tls_link_t *link, rw_frames_t *plain)
{
	uint8_t bytes[SSL3_RT_MAX_PLAIN_LENGTH];
	int size = 0;
	while ((size = SSL_read(link->ssl, bytes, sizeof(bytes))) > 0) {
		if (!rw_frames_add_bytes(plain, bytes, size)) {
			break_off(link);
			return;
		}
	}
	int cause = SSL_get_error(link->ssl, size);
	if (cause == SSL_ERROR_ZERO_RETURN) {
		link->state = RW_TLS_FINISHED;
	} else if (cause != SSL_ERROR_WANT_READ) {
		break_off(link);
	}
}

void rw_tls_link_receive(rw_tls_link_t *link, const uint8_t *bytes, size_t size, rw_frames_t *plain)
{
	link->unread = bytes;
	link->unread_size = size;
	if (link->state == RW_TLS_GREETING) {
		greet(link);
	}
	if (link->state == RW_TLS_OPEN) {
		reveal(link, plain);
	}
	link->unread = NULL;
	link->unread_size = 0;
}

static bool can_seal(const rw_tls_link_t *link)
{
	return link->state == RW_TLS_OPEN || link->state == RW_TLS_FINISHED;
}

void rw_tls_link_seal(rw_tls_link_t *link, rw_frames_t *plain)
{
	int size = (int)rw_frames_size(plain);
	if (size > 0 && can_seal(link) &&
	    SSL_write(link->ssl, plain->bytes + plain->start, size) != size) {
		break_off(link);
	}
	rw_frames_clear(plain);
}

void rw_tls_link_finish(rw_tls_link_t *link)
{
	if (can_seal(link) && SSL_shutdown(link->ssl) < 0) {
		break_off(link);
	}
}

size_t rw_tls_link_held_bytes(const rw_tls_link_t *link)
{
	bool has_part_of_record = link->ssl != NULL && SSL_has_pending(link->ssl);
	return link->sealed.capacity + link->greeting_size +
	       (has_part_of_record ? SSL3_RT_MAX_PACKET_SIZE : 0);
}

void rw_tls_link_clear(rw_tls_link_t *link)
{
	SSL_free(link->ssl);
	link->ssl = NULL;
	rw_frames_clear(&link->sealed);
}
