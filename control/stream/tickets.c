#include "tickets.h"

#include <openssl/rand.h>

const rw_ticket_key_t *rw_ticket_keys_current(rw_ticket_keys_t *keys, uint64_t now_s)
{
	const uint64_t period_s = (uint64_t)RW_TICKET_PERIOD_S;
	if (now_s + period_s >= keys->current.expires_s) {
		rw_ticket_key_t fresh;
		if (RAND_priv_bytes((uint8_t *)&fresh, sizeof(fresh)) != 1) {
			return NULL;
		}
		fresh.expires_s = now_s + 2 * period_s;
		keys->previous = keys->current;
		keys->current = fresh;
	}
	return &keys->current;
}

const rw_ticket_key_t *rw_ticket_keys_find(const rw_ticket_keys_t *keys, const uint8_t *name,
					   uint64_t now_s)
{
	const rw_ticket_key_t *key = memcmp(name, keys->current.name, RW_TICKET_NAME_SIZE) == 0
					     ? &keys->current
					     : &keys->previous;
	return memcmp(name, key->name, RW_TICKET_NAME_SIZE) == 0 && now_s < key->expires_s ? key
											   : NULL;
}
