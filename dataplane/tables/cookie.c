/* SipHash-2-4 is written out here because a poll loop calls nothing of OpenSSL. */
#include "rootward/cookie.h"

#include <endian.h>

/* The layout and the times of RFC 9018 section 4. */
enum {
	CLIENT_SIZE = 8,
	VERSION_AT = CLIENT_SIZE,
	TIMESTAMP_AT = 12,
	HASH_AT = 16,
	VERSION = 1,
	RENEW_AGE = 1800,
	MAX_AGE = 3600,
	MAX_SKEW = 300,
};

/* Of both parts together (RFC 7873 section 5.2.2). */
enum { FULL_SIZE_MIN = 16, FULL_SIZE_MAX = 40 };

typedef struct sip {
	uint64_t v0, v1, v2, v3;
} sip_t;

static inline uint64_t load(const uint8_t *at)
{
	uint64_t word;
	memcpy(&word, at, sizeof(word));
	return le64toh(word);
}

static inline uint64_t rotate(uint64_t word, unsigned bits)
{
	return word << bits | word >> (64 - bits);
}

RW_INLINE void sip_round(sip_t *sip)
{
	sip->v0 += sip->v1;
	sip->v2 += sip->v3;
	sip->v1 = rotate(sip->v1, 13) ^ sip->v0;
	sip->v3 = rotate(sip->v3, 16) ^ sip->v2;
	sip->v0 = rotate(sip->v0, 32) + sip->v3;
	sip->v2 += sip->v1;
	sip->v1 = rotate(sip->v1, 17) ^ sip->v2;
	sip->v3 = rotate(sip->v3, 21) ^ sip->v0;
	sip->v2 = rotate(sip->v2, 32);
}

RW_INLINE void sip_absorb(sip_t *sip, uint64_t word)
{
	sip->v3 ^= word;
	sip_round(sip);
	sip_round(sip);
	sip->v0 ^= word;
}

/* Of the cookie up to its hash, and then the address. The last word ends with the input's size. */
static uint64_t hash_of(const uint8_t *secret, const uint8_t *cookie, const rw_addr_t *client)
{
	uint64_t k0 = load(secret), k1 = load(secret + 8);
	sip_t sip = {k0 ^ UINT64_C(0x736f6d6570736575), k1 ^ UINT64_C(0x646f72616e646f6d),
		     k0 ^ UINT64_C(0x6c7967656e657261), k1 ^ UINT64_C(0x7465646279746573)};
	sip_absorb(&sip, load(cookie));
	sip_absorb(&sip, load(cookie + 8));
	if (client->family == AF_INET) {
		sip_absorb(&sip, load(client->bytes) | (uint64_t)(HASH_AT + 4) << 56);
	} else {
		sip_absorb(&sip, load(client->bytes));
		sip_absorb(&sip, load(client->bytes + 8));
		sip_absorb(&sip, (uint64_t)(HASH_AT + 16) << 56);
	}
	sip.v2 ^= 0xff;
	for (int i = 0; i < 4; i++) {
		sip_round(&sip);
	}
	return sip.v0 ^ sip.v1 ^ sip.v2 ^ sip.v3;
}

/* In serial number arithmetic. */
static int32_t age_of(const rw_cookie_offer_t *offer)
{
	return (int32_t)(offer->wall - rw_read32(offer->bytes + TIMESTAMP_AT));
}

/* The index of the secret that made the cookie, or their count. */
static size_t find_secret(const rw_cookie_secrets_t *secrets, const rw_cookie_offer_t *offer)
{
	if (offer->size != RW_COOKIE_REPLY_SIZE || offer->bytes[VERSION_AT] != VERSION ||
	    age_of(offer) > MAX_AGE || age_of(offer) < -MAX_SKEW) {
		return secrets->count;
	}
	uint64_t claimed = load(offer->bytes + HASH_AT);
	size_t index = 0;
	while (index < secrets->count &&
	       hash_of(secrets->each[index], offer->bytes, offer->client) != claimed) {
		index++;
	}
	return index;
}

static void make_fresh(const uint8_t *secret, const rw_cookie_offer_t *offer, uint8_t *cookie)
{
	uint64_t stamp = htobe64((uint64_t)VERSION << 56 | offer->wall);
	memcpy(cookie, offer->bytes, CLIENT_SIZE);
	memcpy(cookie + VERSION_AT, &stamp, sizeof(stamp));
	uint64_t hash = htole64(hash_of(secret, cookie, offer->client));
	memcpy(cookie + HASH_AT, &hash, sizeof(hash));
}

rw_cookie_verdict_t rw_cookie_answer(const rw_cookie_secrets_t *secrets,
				     const rw_cookie_offer_t *offer,
				     uint8_t reply[RW_COOKIE_REPLY_SIZE])
{
	if (offer->size == CLIENT_SIZE) {
		make_fresh(secrets->each[0], offer, reply);
		return RW_COOKIE_CLIENT_ONLY;
	}
	if (offer->size < FULL_SIZE_MIN || offer->size > FULL_SIZE_MAX) {
		return RW_COOKIE_MALFORMED;
	}
	size_t secret = find_secret(secrets, offer);
	/* A young cookie goes back as it came, so that the usual query costs one hash. */
	if (secret == 0 && age_of(offer) <= RENEW_AGE) {
		memcpy(reply, offer->bytes, RW_COOKIE_REPLY_SIZE);
	} else {
		make_fresh(secrets->each[0], offer, reply);
	}
	return secret < secrets->count ? RW_COOKIE_VALID : RW_COOKIE_INVALID;
}
