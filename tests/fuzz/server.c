#include "server.h"

#include <ldns/ldns.h>

#include "rootward/answer.h"
#include "rootward/clock.h"
#include "zone.h"

#define SIGNED " 13 0 60 20800101000000 20200101000000 1 . AAAA\n"
#define TTL 60

static const char root_zone[] =
	"$TTL 60\n"
	". SOA a. b. 1 2 3 4 5\n. RRSIG SOA" SIGNED ". NS a.example.\n. RRSIG NS" SIGNED
	". NSEC example. NS SOA RRSIG NSEC\n. RRSIG NSEC" SIGNED "example. NS a.example.\n"
	"example. NSEC . NS RRSIG NSEC\nexample. RRSIG NSEC" SIGNED;

/* Of each kind, the cache has the A records of its name. */
static const struct sample {
	const char *qname;
	size_t addresses;
	rw_security_t security;
	const char *reason;
} samples[] = {
	{"\3www\7example", 1, RW_SECURE, NULL},
	{"\3mid\7example", 40, RW_INSECURE, "too large without EDNS"},
	{"\3big\7example", 90, RW_SECURE, NULL}, /* too large for UDP */
	{"\3bad\7example", 1, RW_BOGUS, "the signature is wrong"},
};

/* Valid until the next call. */
static rw_item_t pack(const struct sample *sample, const uint8_t *qname, uint16_t qtype)
{
	static const uint8_t signature[] = "\0\1\15\2\0\0\0\74ENDSFROMID\0sig";
	static uint8_t packed[RW_PACKED_MAX];
	rw_record_t records[UINT8_MAX];
	size_t count = 0;
	while (count < sample->addresses) {
		records[count++] = (rw_record_t){qname, (const uint8_t *)"ADDR", TTL, RW_TYPE_A, 4};
	}
	records[count++] = (rw_record_t){qname, signature, TTL, RW_TYPE_RRSIG, sizeof(signature)};
	const rw_answer_t answer = {qname,
				    qtype,
				    .security = sample->security,
				    .reason = sample->reason,
				    .answer = records,
				    .answer_count = count};
	uint32_t now = rw_clock_seconds(FUZZ_NOW_US);
	return (rw_item_t){packed, rw_answer_pack(&answer, packed, sizeof(packed)), now, now + TTL};
}

static void fill_tables(rw_tables_t *tables)
{
	rw_error_t error;
	rw_prefix_t allow[2];
	FUZZ_ASSERT(rw_prefix_parse(&allow[0], "192.0.2.0/24") &&
		    rw_prefix_parse(&allow[1], "2001:db8::/32"));
	tables->policy = rw_policy_new(&(rw_policy_setup_t){
		.allow = allow, .allow_count = 2, .special_use_names = true, .prefetch = true});
	const rw_zone_t stub = {(const uint8_t *)"\4stub", RW_ZONE_STUB, .addrs = &allow[0].addr,
				.addr_count = 1};
	tables->zones = rw_zones_new(&stub, 1);
	rw_zonedata_t *zone = rw_zonedata_from_text(RW_NAME_ROOT, FUZZ_ZONE_LIMITS, root_zone,
						    strlen(root_zone), &error);
	FUZZ_ASSERT_WITH(zone != NULL, error.text);
	tables->root = fuzz_root_table_new(zone);
	rw_zonedata_free(zone);
	tables->cache = rw_cache_new(1 << 20, &error);
	FUZZ_ASSERT(tables->root != NULL && tables->cache != NULL);
	for (size_t i = 0; i < RW_COUNT_OF(samples); i++) {
		const uint8_t *qname = (const uint8_t *)samples[i].qname;
		const rw_key_t key =
			rw_key_make(RW_KIND_ANSWER, qname, rw_name_size(qname), RW_TYPE_A);
		const rw_item_t item = pack(&samples[i], qname, RW_TYPE_A);
		FUZZ_ASSERT(rw_cache_put(tables->cache, &key, &item));
	}
}

fuzz_server_t *fuzz_server(void)
{
	static fuzz_server_t server;
	if (server.responder == NULL) {
		rw_error_t error;
		fill_tables(&server.tables);
		server.handoff = rw_handoff_new(1, 1, &error);
		FUZZ_ASSERT_WITH(server.handoff != NULL, error.text);
		server.responder = rw_responder_new(
			&server.tables, rw_handoff_front(server.handoff, 0), &server.traffic);
	}
	return &server;
}

void fuzz_server_resolve(fuzz_server_t *server)
{
	rw_end_t *back = rw_handoff_back(server->handoff, 0);
	rw_end_flush(rw_handoff_front(server->handoff, 0));
	for (rw_request_t request; rw_end_next_request(back, &request);) {
		FUZZ_ASSERT(rw_name_check(request.qname, RW_NAME_MAX) > 0);
		const struct sample *sample = &samples[request.qtype % RW_COUNT_OF(samples)];
		const rw_item_t item = pack(sample, request.qname, request.qtype);
		const rw_outcome_t outcome = {.ticket = request.ticket,
					      .ticket_size = request.ticket_size,
					      .packed = item.value,
					      .packed_size = item.size};
		FUZZ_ASSERT(request.ticket_size == 0 || rw_end_send_outcome(back, 0, &outcome));
	}
	rw_end_flush(back);
}

bool fuzz_check_reply(fuzz_input_t reply, rw_transport_t transport)
{
	rw_message_t message;
	fuzz_parse_own(&message, reply.bytes, reply.size);
	FUZZ_ASSERT(message.flags & RW_FLAG_QR);
	FUZZ_ASSERT(transport != RW_TRANSPORT_UDP ||
		    reply.size <= (message.has_edns ? RW_UDP_EDNS : RW_UDP_CLASSIC));
	ldns_pkt *packet = NULL;
	FUZZ_ASSERT(ldns_wire2pkt(&packet, reply.bytes, reply.size) == LDNS_STATUS_OK);
	ldns_pkt_free(packet);
	return message.rcode == RW_RCODE_NOERROR || message.rcode == RW_RCODE_NXDOMAIN;
}
