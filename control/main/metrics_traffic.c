/* The metrics of the side that faces clients. */
#include "metrics.h"
#include "rootward/dns.h"

static void write_queries(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	for (rw_transport_t i = 0; i < RW_TRANSPORTS; i++) {
		rw_family_count(family, RW_LABELS("transport", rw_transport_text(i)),
				scrape->stats.total.queries[i].value);
	}
}

static void write_types(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	static const uint16_t shown[] = {
		RW_TYPE_A,  RW_TYPE_NS,	    RW_TYPE_CNAME, RW_TYPE_SOA,	  RW_TYPE_PTR,
		RW_TYPE_MX, RW_TYPE_TXT,    RW_TYPE_AAAA,  RW_TYPE_SRV,	  RW_TYPE_NAPTR,
		RW_TYPE_DS, RW_TYPE_DNSKEY, RW_TYPE_SVCB,  RW_TYPE_HTTPS, RW_TYPE_ANY,
	};
	const rw_counter_t *types = scrape->stats.total.types;
	uint64_t others = 0;
	for (size_t i = 0; i < RW_TYPES_COUNTED; i++) {
		others += types[i].value;
	}
	for (size_t i = 0; i < RW_COUNT_OF(shown); i++) {
		rw_family_count(family, RW_LABELS("type", RW_TYPE_TEXT(shown[i])),
				types[shown[i]].value);
		others -= types[shown[i]].value;
	}
	rw_family_count(family, RW_LABELS("type", "other"), others);
}

static void write_replies(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	const char *unnamed = rw_rcode_text(UINT16_MAX);
	uint64_t others = 0;
	for (unsigned rcode = 0; rcode < RW_RCODES_COUNTED; rcode++) {
		uint64_t count = scrape->stats.total.replies[rcode].value;
		if (strcmp(rw_rcode_text(rcode), unnamed) == 0) {
			others += count;
		} else {
			rw_family_count(family, RW_LABELS("rcode", rw_rcode_text(rcode)), count);
		}
	}
	rw_family_count(family, RW_LABELS("rcode", "other"), others);
}

static void write_drops(rw_family_t *family, const char *label, const char *value,
			const rw_counter_t drops[RW_DROPS])
{
	for (rw_drop_t i = 0; i < RW_DROPS; i++) {
		rw_family_count(family, RW_LABELS(label, value, "reason", rw_drop_text(i)),
				drops[i].value);
	}
}

/* The stream thread follows the poll loops. NULL after it. */
static const rw_traffic_t *find_worker(const rw_stats_t *stats, size_t index, char name[8])
{
	if (index < stats->worker_count) {
		snprintf(name, 8, "%u", (uint8_t)index);
		return &stats->workers[index];
	}
	snprintf(name, 8, "stream");
	return index == stats->worker_count ? &stats->stream_traffic : NULL;
}

static void write_worker_drops(rw_family_t *family, const rw_scrape_t *scrape,
			       const rw_metric_t *row)
{
	(void)row;
	char name[8];
	const rw_traffic_t *traffic;
	for (size_t i = 0; (traffic = find_worker(&scrape->stats, i, name)) != NULL; i++) {
		write_drops(family, "worker", name, traffic->drops);
	}
}

static void write_worker_queries(rw_family_t *family, const rw_scrape_t *scrape,
				 const rw_metric_t *row)
{
	(void)row;
	char name[8];
	const rw_traffic_t *traffic;
	for (size_t i = 0; (traffic = find_worker(&scrape->stats, i, name)) != NULL; i++) {
		uint64_t count = 0;
		for (rw_transport_t transport = 0; transport < RW_TRANSPORTS; transport++) {
			count += traffic->queries[transport].value;
		}
		rw_family_count(family, RW_LABELS("worker", name), count);
	}
}

static void write_port_drops(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	(void)row;
	for (size_t i = 0; i < scrape->stats.port_count; i++) {
		write_drops(family, "port", scrape->stats.port_names[i],
			    scrape->stats.ports[i].drops);
	}
}

/* The row's offset is that of the first port's counter. */
static void write_ports(rw_family_t *family, const rw_scrape_t *scrape, const rw_metric_t *row)
{
	for (size_t i = 0; i < scrape->stats.port_count; i++) {
		uint64_t count;
		memcpy(&count, (const char *)scrape + row->offset + i * sizeof(rw_port_stats_t),
		       sizeof(count));
		rw_family_count(family, RW_LABELS("port", scrape->stats.port_names[i]), count);
	}
}

#define TOTAL(counter) RW_SCRAPED(stats.total.counter)
#define PORT(counter) write_ports, RW_SCRAPED(stats.ports[0].counter)

/* clang-format off */
const rw_metric_t rw_metrics_traffic[] = {
	{"rootward_queries_total", "Queries from clients.", .write = write_queries},
	{"rootward_worker_queries_total", "Queries that each thread took.", .write = write_worker_queries},
	{"rootward_query_types_total", "Queries that were looked up, by type.", .write = write_types},
	{"rootward_replies_total", "Replies to clients.", .write = write_replies},
	{"rootward_truncated_replies_total", "Replies with the TC bit.", TOTAL(truncated)},
	{"rootward_rate_limit_slips_total", "Short replies to queries over the rate limit.", TOTAL(slipped)},
	{"rootward_valid_cookies_total", "Queries with a valid server cookie.", TOTAL(valid_cookies)},
	{"rootward_cache_hits_total", "Queries answered from the cache.", TOTAL(hits)},
	{"rootward_cache_misses_total", "Queries handed to a resolver thread.", TOTAL(misses)},
	{"rootward_local_answers_total", "Queries answered without the cache or a resolver thread.",
	 TOTAL(local), RW_LABELS("source", "built_in")},
	{TOTAL(local_root), RW_LABELS("source", "local_root")},
	{"rootward_dns64_replies_total", "Replies with addresses that DNS64 made.", TOTAL(dns64)},
	{"rootward_pass_duration_seconds",
	 "One pass of a poll loop that had work: from taking a burst to sending its hits.",
	 rw_metric_histogram, TOTAL(pass_times)},
	{"rootward_miss_duration_seconds", "From the arrival of a cache miss to its reply.",
	 rw_metric_histogram, TOTAL(miss_times)},
	{"rootward_drops_total", "Packets and replies that each thread dropped.", .write = write_worker_drops},

	{"rootward_port_drops_total", "Frames that the poll loops dropped, by port.", .write = write_port_drops},
	{"rootward_port_link_up", "Whether the port has a link.", PORT(link_up)},
	{"rootward_port_link_losses_total", "Times that the link was seen to go down.", PORT(link_losses)},
	{"rootward_port_receive_packets_total", "Frames that the port received.", PORT(rx_packets)},
	{"rootward_port_receive_bytes_total", "Bytes that the port received.", PORT(rx_bytes)},
	{"rootward_port_receive_missed_total", "Frames lost to a full receive ring.", PORT(rx_missed)},
	{"rootward_port_receive_errors_total", "Frames that the port found damaged.", PORT(rx_errors)},
	{"rootward_port_receive_no_buffer_total", "Times that receiving found no buffer.", PORT(rx_no_buffer)},
	{"rootward_port_transmit_packets_total", "Frames that the port sent.", PORT(tx_packets)},
	{"rootward_port_transmit_bytes_total", "Bytes that the port sent.", PORT(tx_bytes)},
	{"rootward_port_transmit_errors_total", "Frames that the port failed to send.", PORT(tx_errors)},

	{"rootward_tcp_connections", "Open connections of clients.", RW_SCRAPED(stats.stream.open)},
	{"rootward_tcp_accepted_total", "Connections accepted.", RW_SCRAPED(stats.stream.accepted)},
	{"rootward_tcp_closed_total", "Connections that the server closed.",
	 RW_SCRAPED(stats.stream.closed_idle), RW_LABELS("reason", "idle")},
	{RW_SCRAPED(stats.stream.closed_for_room), RW_LABELS("reason", "room")},
	{"rootward_tls_handshakes_total", "TLS handshakes of clients.",
	 RW_SCRAPED(stats.stream.handshakes_full), RW_LABELS("result", "full")},
	{RW_SCRAPED(stats.stream.handshakes_resumed), RW_LABELS("result", "resumed")},
	{RW_SCRAPED(stats.stream.handshakes_failed), RW_LABELS("result", "failed")},
	{0},
};
/* clang-format on */
