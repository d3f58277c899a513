#include "rootward/feed_key.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <unistd.h>

#include "rootward/file.h"
#include "rootward/text.h"

#define KEY_FILE_MAX (64 << 10) /* so that a large key of another kind is told as such */

static bool write_pem(int fd, const EVP_PKEY *pair, bool is_secret)
{
	BIO *out = BIO_new_fd(fd, BIO_NOCLOSE);
	bool written = out != NULL &&
		       (is_secret ? PEM_write_bio_PrivateKey(out, pair, NULL, NULL, 0, NULL, NULL)
				  : PEM_write_bio_PUBKEY(out, pair)) == 1;
	BIO_free(out);
	return written && fsync(fd) == 0;
}

static bool create_pem(const char *path, const EVP_PKEY *pair, bool is_secret, rw_error_t *error)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, is_secret ? 0600 : 0644);
	if (fd < 0) {
		return errno == EEXIST
			       ? rw_fail(error, "%s exists, and a key is never overwritten", path)
			       : rw_fail(error, "cannot write %s: %m", path);
	}
	bool written = write_pem(fd, pair, is_secret);
	if (!written) {
		rw_fail(error, "cannot write %s: %m", path);
		unlink(path);
	}
	close(fd);
	return written;
}

bool rw_feed_key_generate(const char *secret_path, const char *key_path, rw_error_t *error)
{
	EVP_PKEY *pair = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
	if (pair == NULL) {
		return rw_fail(error, "OpenSSL cannot make an Ed25519 key");
	}
	bool made = create_pem(secret_path, pair, true, error);
	if (made && !create_pem(key_path, pair, false, error)) {
		unlink(secret_path);
		made = false;
	}
	EVP_PKEY_free(pair);
	return made;
}

static bool decode_pem(uint8_t *bytes, const char *text, size_t size, bool is_secret)
{
	char passphrase[] = ""; /* without one, OpenSSL would ask at the terminal */
	BIO *in = BIO_new_mem_buf(text, (int)size);
	if (in == NULL) {
		return false;
	}
	EVP_PKEY *key = is_secret ? PEM_read_bio_PrivateKey(in, NULL, NULL, passphrase)
				  : PEM_read_bio_PUBKEY(in, NULL, NULL, passphrase);
	size_t room = RW_FEED_KEY_SIZE;
	bool decoded = key != NULL && EVP_PKEY_is_a(key, "ED25519") &&
		       (is_secret ? EVP_PKEY_get_raw_private_key(key, bytes, &room)
				  : EVP_PKEY_get_raw_public_key(key, bytes, &room)) == 1;
	EVP_PKEY_free(key);
	BIO_free(in);
	ERR_clear_error();
	return decoded;
}

static bool parse_pem(uint8_t *bytes, const char *text, size_t size, bool is_secret,
		      rw_error_t *error)
{
	if (!rw_text_open(&text, &size, error)) {
		return false;
	}
	if (!is_secret && strstr(text, "PRIVATE KEY-----") != NULL) {
		return rw_fail(error, "this is a private key; give the public one");
	}
	return decode_pem(bytes, text, size, is_secret) ||
	       rw_fail(error, "expected an Ed25519 %s key in PEM form",
		       is_secret ? "private, unencrypted" : "public");
}

static bool load_pem(uint8_t *bytes, const char *path, bool is_secret, rw_error_t *error)
{
	size_t size = 0;
	char *text = rw_file_read(path, KEY_FILE_MAX, &size, error);
	if (text == NULL) {
		return false;
	}
	bool loaded = parse_pem(bytes, text, size, is_secret, error);
	explicit_bzero(text, size);
	free(text);
	return loaded || rw_fail_within(error, "%s", path);
}

bool rw_feed_key_load(rw_feed_key_t *key, const char *path, rw_error_t *error)
{
	return load_pem(key->bytes, path, false, error);
}

bool rw_feed_secret_load(rw_feed_secret_t *secret, const char *path, rw_error_t *error)
{
	return load_pem(secret->bytes, path, true, error);
}

bool rw_feed_secret_sign(const rw_feed_secret_t *secret, const void *message, size_t size,
			 uint8_t signature[RW_FEED_SIGNATURE_SIZE])
{
	EVP_PKEY *key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, secret->bytes,
						     sizeof(secret->bytes));
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	size_t room = RW_FEED_SIGNATURE_SIZE;
	bool is_signed = key != NULL && context != NULL &&
			 EVP_DigestSignInit(context, NULL, NULL, NULL, key) == 1 &&
			 EVP_DigestSign(context, signature, &room, message, size) == 1;
	EVP_MD_CTX_free(context);
	EVP_PKEY_free(key);
	return is_signed;
}

bool rw_feed_key_verify(const rw_feed_key_t *key, const void *message, size_t size,
			const uint8_t signature[RW_FEED_SIGNATURE_SIZE])
{
	EVP_PKEY *imported =
		EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, key->bytes, sizeof(key->bytes));
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool is_good =
		imported != NULL && context != NULL &&
		EVP_DigestVerifyInit(context, NULL, NULL, NULL, imported) == 1 &&
		EVP_DigestVerify(context, signature, RW_FEED_SIGNATURE_SIZE, message, size) == 1;
	EVP_MD_CTX_free(context);
	EVP_PKEY_free(imported);
	ERR_clear_error();
	return is_good;
}
