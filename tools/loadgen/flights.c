#include "flights.h"

#include <stdlib.h>

#define CHECKED_AT_ONCE 1024 /* about a microsecond, so that latencies are not disturbed */

rw_flights_t *rw_flights_new(void)
{
	rw_flights_t *flights = calloc(1, sizeof(*flights));
	for (size_t id = 0; flights != NULL && id < RW_FLIGHTS_MAX; id++) {
		flights->free[id] = (uint16_t)id;
	}
	return flights;
}

size_t rw_flights_expire(rw_flights_t *flights, uint64_t before_us)
{
	size_t lost = 0;
	for (size_t left = RW_MIN(flights->highest_id + 1, CHECKED_AT_ONCE); left > 0; left--) {
		uint16_t id = flights->next_to_check;
		flights->next_to_check = id == flights->highest_id ? 0 : id + 1;
		rw_flight_t *flight = &flights->by_id[id];
		if (flight->sent_us != 0 && flight->sent_us < before_us) {
			flight->sent_us = 0;
			flight->was_lost = true;
			flights->free[(uint16_t)(flights->first_free - flights->count)] = id;
			flights->count--;
			lost++;
		}
	}
	return lost;
}
