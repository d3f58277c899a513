/* The steps of a zone transfer: SOA probe, IXFR, AXFR. Each has its own connection, since a server
 * may close after any reply, and a step that is given up leaves messages behind. */
#include "connection.h"
#include "rootward/clock.h"
#include "rootward/random.h"
#include "tsig.h"

enum { LENGTH_SIZE = 2 };

/* In all of these, `tsig` has no key where the source has none. */
static bool send_query(rw_connection_t *connection, rw_tsig_t *tsig, bool edns)
{
	rw_attempt_t *attempt = connection->attempt;
	uint8_t wire[LENGTH_SIZE + RW_XFR_QUERY_MAX + RW_TSIG_RECORD_MAX];
	uint8_t *query = wire + LENGTH_SIZE;
	size_t size = rw_xfr_write_query(&attempt->xfr, edns, query);
	if (tsig->key != NULL &&
	    !rw_tsig_sign(tsig, query, &size, rw_clock_wall(), &attempt->result.cause)) {
		attempt->verdict = RW_VERDICT_DROP;
		return false;
	}
	rw_write16(wire, size);
	return rw_connection_send(connection, wire, LENGTH_SIZE + size);
}

static bool take_message(rw_attempt_t *attempt, rw_tsig_t *tsig, const uint8_t *wire, size_t size)
{
	rw_error_t *cause = &attempt->result.cause;
	bool is_signed = tsig->key != NULL;
	return (!is_signed || rw_tsig_check(tsig, wire, size, rw_clock_wall(), cause)) &&
	       rw_xfr_read(&attempt->xfr, wire, size, cause) &&
	       (!is_signed || !rw_xfr_is_over(&attempt->xfr) || rw_tsig_check_end(tsig, cause));
}

static bool receive_all(rw_connection_t *connection, rw_tsig_t *tsig)
{
	rw_attempt_t *attempt = connection->attempt;
	uint8_t wire[RW_MESSAGE_MAX];
	while (!rw_xfr_is_over(&attempt->xfr)) {
		uint8_t length[LENGTH_SIZE];
		if (!rw_connection_receive(connection, length, sizeof(length)) ||
		    !rw_connection_receive(connection, wire, rw_read16(length))) {
			return false;
		}
		if (!take_message(attempt, tsig, wire, rw_read16(length))) {
			bool is_too_large = attempt->xfr.state == RW_XFR_TOO_LARGE;
			attempt->verdict = is_too_large ? RW_VERDICT_DROP : RW_VERDICT_FAULT;
			return false;
		}
	}
	return true;
}

static bool converse(rw_connection_t *connection, bool edns)
{
	const rw_tsig_key_t *key = &connection->attempt->key;
	rw_tsig_t tsig = {.key = key->secret_size > 0 ? key : NULL};
	bool is_answered = send_query(connection, &tsig, edns) && receive_all(connection, &tsig);
	rw_tsig_clear(&tsig);
	return is_answered;
}

/* What a step leaves to do. */
typedef enum step_end { STEP_ANSWERED, STEP_DECLINED, STEP_HOPELESS } step_end_t;

static step_end_t ask_once(rw_attempt_t *attempt, uint16_t qtype, bool edns)
{
	attempt->verdict = RW_VERDICT_SETTLED;
	rw_xfr_begin(&attempt->xfr, &attempt->wanted, qtype, rw_random_below(UINT16_MAX + 1));
	rw_connection_t connection;
	step_end_t end = STEP_HOPELESS;
	if (rw_connection_open(&connection, attempt)) {
		if (converse(&connection, edns)) {
			end = STEP_ANSWERED;
		} else if (attempt->verdict == RW_VERDICT_FAULT) {
			end = STEP_DECLINED;
		}
	}
	rw_connection_close(&connection);
	return end;
}

/* Returns whether the attempt is decided, for better or worse. */
static bool take_step(rw_attempt_t *attempt, uint16_t qtype)
{
	const rw_xfr_t *xfr = &attempt->xfr;
	step_end_t end = ask_once(attempt, qtype, true);
	if (end == STEP_DECLINED && xfr->rcode == RW_RCODE_FORMERR) {
		end = ask_once(attempt, qtype, false);
	}
	if (end != STEP_ANSWERED) {
		return end == STEP_HOPELESS;
	}
	/* The probe's value stands if the transfer brings none. */
	if (xfr->has_expire) {
		attempt->result.has_expire = true;
		attempt->result.expire = xfr->expire;
	}
	return xfr->state != RW_XFR_NEWER;
}

static void settle(rw_attempt_t *attempt)
{
	rw_xfr_t *xfr = &attempt->xfr;
	attempt->result.has_serial = true;
	attempt->result.serial = xfr->soa.serial;
	if (xfr->state == RW_XFR_NOT_NEWER) {
		attempt->result.outcome = RW_FETCH_UNCHANGED;
	} else if (xfr->state == RW_XFR_GOT_CHANGES) {
		attempt->verdict = RW_VERDICT_CHANGES;
	} else {
		attempt->result.zone = xfr->zone;
		xfr->zone = NULL;
	}
}

/* A server that declines the probe may still transfer, and its first SOA then serves as one. */
void rw_transfer_get(rw_attempt_t *attempt)
{
	const rw_xfr_setup_t *wanted = &attempt->wanted;
	bool is_decided = wanted->has_serial && take_step(attempt, RW_TYPE_SOA);
	if (!is_decided && wanted->has_base) {
		is_decided = take_step(attempt, RW_TYPE_IXFR);
	}
	if (!is_decided) {
		take_step(attempt, RW_TYPE_AXFR);
	}
	if (attempt->verdict == RW_VERDICT_SETTLED) {
		settle(attempt);
	}
}
