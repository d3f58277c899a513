#include "rootward/credentials.h"

#include <ctype.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "rootward/file.h"
#include "rootward/name.h"

enum { FILE_BYTES_MAX = 1 << 20 }; /* a chain takes a few KiB */

struct rw_credentials {
	X509 *certificate;
	STACK_OF(X509) * issuers;
	EVP_PKEY *key;
	uint8_t name[RW_NAME_MAX]; /* the root if there is none */
};

static bool fail_with_reason(rw_error_t *error, const char *what)
{
	const char *reason = ERR_reason_error_string(ERR_peek_error());
	ERR_clear_error();
	return rw_fail(error, "%s: %s", what, reason != NULL ? reason : "unknown cause");
}

/* The buffer is wiped when it is freed. */
static BIO *read_pem(const char *path, rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_file_read(path, FILE_BYTES_MAX, &size, error);
	if (text == NULL) {
		return NULL;
	}
	BIO *pem = BIO_new(BIO_s_secmem());
	if (pem == NULL || BIO_write(pem, text, (int)size) != (int)size) {
		rw_fail(error, "out of memory");
		BIO_free(pem);
		pem = NULL;
	} else {
		BIO_set_mem_eof_return(pem, 0);
	}
	explicit_bzero(text, size);
	free(text);
	return pem;
}

/* An empty passphrase keeps OpenSSL from asking the terminal for one. */
static X509 *next_certificate(BIO *pem)
{
	return PEM_read_bio_X509(pem, NULL, NULL, "");
}

static bool parse_chain(rw_credentials_t *credentials, BIO *pem, rw_error_t *error)
{
	ERR_clear_error();
	credentials->certificate = next_certificate(pem);
	if (credentials->certificate == NULL) {
		return fail_with_reason(error, "found no certificate in PEM form");
	}
	credentials->issuers = sk_X509_new_null();
	for (X509 *issuer; (issuer = next_certificate(pem)) != NULL;) {
		if (sk_X509_push(credentials->issuers, issuer) <= 0) {
			X509_free(issuer);
			return rw_fail(error, "out of memory");
		}
	}
	if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
		return fail_with_reason(error, "a certificate after the first is damaged");
	}
	ERR_clear_error();
	return true;
}

/* No top-level domain ends in a digit, so that tells an address from a name. */
static bool take_host_name(rw_credentials_t *credentials, const ASN1_STRING *string)
{
	char text[RW_NAME_MAX] = "";
	size_t size = (size_t)ASN1_STRING_length(string);
	if (size == 0 || size >= sizeof(text)) {
		return false;
	}
	memcpy(text, ASN1_STRING_get0_data(string), size);
	for (size_t i = 0; i < size; i++) {
		if (!isalnum((uint8_t)text[i]) && text[i] != '-' && text[i] != '.') {
			return false;
		}
	}
	uint8_t name[RW_NAME_MAX];
	return !isdigit((uint8_t)text[size - 1]) && rw_name_parse(name, text) &&
	       rw_name_copy(credentials->name, name) > 1;
}

/* The common name counts only without alternative DNS names (RFC 6125 section 6.4.4). */
static void find_name(rw_credentials_t *credentials)
{
	GENERAL_NAMES *names =
		X509_get_ext_d2i(credentials->certificate, NID_subject_alt_name, NULL, NULL);
	bool has_dns_name = false;
	for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
		has_dns_name |= name->type == GEN_DNS;
		if (name->type == GEN_DNS && take_host_name(credentials, name->d.dNSName)) {
			break;
		}
	}
	GENERAL_NAMES_free(names);
	const X509_NAME *subject = X509_get_subject_name(credentials->certificate);
	int at = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
	if (!has_dns_name && at >= 0) {
		take_host_name(credentials,
			       X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
	}
}

rw_credentials_t *rw_credentials_read(const char *path, rw_error_t *error)
{
	BIO *pem = read_pem(path, error);
	if (pem == NULL) {
		return NULL;
	}
	rw_credentials_t *credentials = calloc(1, sizeof(*credentials));
	bool parsed = credentials != NULL ? parse_chain(credentials, pem, error)
					  : rw_fail(error, "out of memory");
	BIO_free(pem);
	if (credentials == NULL || !parsed) {
		rw_fail_within(error, "%s", path);
		rw_credentials_free(credentials);
		return NULL;
	}
	find_name(credentials);
	return credentials;
}

static bool check_pair(const rw_credentials_t *credentials, rw_error_t *error)
{
	if (credentials->key == NULL) {
		return rw_fail(error, "found no private key in PEM form without a passphrase");
	}
	if (X509_check_private_key(credentials->certificate, credentials->key) != 1) {
		return rw_fail(error, "the key does not match the certificate");
	}
	SSL_CTX *trial = SSL_CTX_new(TLS_server_method());
	bool usable = trial != NULL ? rw_credentials_install(credentials, trial, error)
				    : rw_fail(error, "out of memory");
	SSL_CTX_free(trial);
	return usable;
}

bool rw_credentials_read_key(rw_credentials_t *credentials, const char *path, rw_error_t *error)
{
	BIO *pem = read_pem(path, error);
	if (pem == NULL) {
		return false;
	}
	credentials->key = PEM_read_bio_PrivateKey(pem, NULL, NULL, "");
	BIO_free(pem);
	bool usable = check_pair(credentials, error);
	ERR_clear_error();
	return usable || rw_fail_within(error, "%s", path);
}

void rw_credentials_free(rw_credentials_t *credentials)
{
	if (credentials != NULL) {
		X509_free(credentials->certificate);
		sk_X509_pop_free(credentials->issuers, X509_free);
		EVP_PKEY_free(credentials->key);
		free(credentials);
	}
}

bool rw_credentials_install(const rw_credentials_t *credentials, SSL_CTX *context,
			    rw_error_t *error)
{
	ERR_clear_error();
	return SSL_CTX_use_cert_and_key(context, credentials->certificate, credentials->key,
					credentials->issuers, 1) == 1 ||
	       fail_with_reason(error, "OpenSSL will not serve this certificate and key");
}

const uint8_t *rw_credentials_name(const rw_credentials_t *credentials)
{
	return credentials->name[0] != 0 ? credentials->name : NULL;
}

bool rw_credentials_are_current(const rw_credentials_t *credentials)
{
	return X509_cmp_timeframe(NULL, X509_get0_notBefore(credentials->certificate),
				  X509_get0_notAfter(credentials->certificate)) == 0;
}
